"""Repeated rows do not turn IDs and measurements into categories."""

import numpy as np
import pandas as pd
import pytest
from helpers import scored
from reading_helpers import each_estimator, each_way, read, reading

from skidm import RobustChowLiuTree, RobustMISelector

N_ROWS = 600
COPIES = {
    "minority oversampled": lambda y, rng: np.append(
        np.arange(N_ROWS), rng.choice(np.flatnonzero(y), N_ROWS)
    ),
    "bootstrap": lambda y, rng: rng.integers(N_ROWS, size=N_ROWS),
    "loaded twice": lambda y, rng: np.tile(np.arange(N_ROWS), 2),
}
each_copying = pytest.mark.parametrize("copies", COPIES.values(), ids=COPIES)
ORDERS = np.array([f"R{i}" for i in range(N_ROWS)])


def n_levels(fitted):
    new = pd.DataFrame({"x": [None], "y": 0})
    return len(fitted.discretize(new)["x"].cat.categories)


@each_way
@each_estimator
@pytest.mark.parametrize("n_copies", [20, 90])
def test_an_id_with_a_few_repeated_rows_is_an_id(make, way, n_copies, rng):
    rows = np.append(np.arange(N_ROWS), rng.integers(N_ROWS, size=n_copies))
    y = rng.integers(2, size=N_ROWS)
    assert n_levels(read(make(), ORDERS[rows], y[rows], way)) == 1


@each_way
@each_estimator
@each_copying
def test_an_id_with_many_repeated_rows_is_an_id_and_warns(make, way, copies, rng):
    y = rng.random(N_ROWS) < 0.15
    rows = copies(y, rng)
    with pytest.warns(UserWarning, match="'x', .*oversampled.*read as an ID"):
        assert n_levels(read(make(), ORDERS[rows], y[rows], way)) == 1


@each_way
def test_an_oversampled_measurement_is_binned(way, rng):
    x = rng.integers(10**6, size=N_ROWS)
    y = rng.random(N_ROWS) < 0.1
    rows = np.append(np.arange(N_ROWS), rng.choice(np.flatnonzero(y), 2 * N_ROWS))
    with pytest.warns(UserWarning, match="'x', .*read as a measurement"):
        fitted = read(RobustMISelector("all"), x[rows], y[rows], way)
    assert fitted.binned_[0]


def test_a_target_with_repeated_rows_is_binned(rng):
    rows = np.append(np.arange(N_ROWS), np.arange(60).repeat(15))
    X = rng.normal(size=(N_ROWS, 5))[rows]
    with pytest.warns(UserWarning, match="In y, .*read as a measurement"):
        fitted = scored(X, rng.integers(10**6, size=N_ROWS)[rows])
    assert fitted.contingency(0).shape[1] < 20


def test_the_user_can_confirm_categories(rng):
    y = np.tile(rng.integers(2, size=N_ROWS), 2)
    found = reading(np.tile(ORDERS, 2), y, discrete_features={"x": True})
    assert found["read_as"] == "categories"


@pytest.mark.parametrize("share_of_ones", [0.02, 0.5])
def test_customers_who_return_are_categories(share_of_ones, rng):
    customers = rng.integers(N_ROWS, size=2 * N_ROWS)
    y = rng.beta(share_of_ones, 1 - share_of_ones, N_ROWS)[customers]
    found = reading(ORDERS[customers], rng.random(2 * N_ROWS) < y)
    assert found["read_as"] == "categories"


def test_labels_with_a_few_giants_stay_categories(rng):
    towns = rng.zipf(1.3, 2000) % N_ROWS
    with pytest.warns(UserWarning, match="read as categories"):
        assert reading(ORDERS[towns], towns % 3)["read_as"] == "categories"


def test_a_measurement_that_fixes_y_is_no_sign_of_copies(rng):
    x = rng.integers(500, size=1200)
    assert "copies" not in reading(x, x > 200)["note"]


def test_a_tree_keeps_labels_whose_rows_differ_anywhere(rng):
    towns = np.tile(np.arange(200), 3)
    X = pd.DataFrame(
        {"town": ORDERS[towns], "state": towns % 4, "age": rng.random(600)}
    )
    assert ("town", "state") in RobustChowLiuTree().fit(X).edges_


def test_rare_amounts_that_fix_y_beside_many_zeros_are_no_sign_of_copies(rng):
    gains = np.append(np.zeros(2000, int), rng.integers(1, 80, size=160))
    y = np.where(gains, gains % 2, rng.integers(2, size=2160))
    assert "copies" not in reading(gains, y)["note"]
