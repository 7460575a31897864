"""Numbers are scored at the resolution that suits them."""

import naive
import numpy as np
import pandas as pd
import pytest
from helpers import assert_same_fit, noisy_copy, scored
from numpy.testing import assert_array_equal
from reading_helpers import each_estimator, fit_column, measured, reading, score
from scipy import sparse
from sklearn.metrics import adjusted_mutual_info_score, mutual_info_score

from skidm import RobustChowLiuTree, chance_mutual_info, mutual_info_interval
from skidm._counting.choose_bins import plug_in_scores


def test_the_interval_is_that_of_the_chosen_bins_and_chance_pays_for_the_choice(rng):
    x, y = measured(rng)
    selector = fit_column(x, y)
    table = naive.crosstab(np.digitize(x, selector.bin_edges_[0]), y)
    interval = mutual_info_interval(table)
    assert (selector.lower_[0], selector.upper_[0]) == (interval.lower, interval.upper)
    assert selector.chance_[0] > chance_mutual_info(table)
    fixed = fit_column(x, y, n_bins=len(table))
    assert fixed.chance_[0] == chance_mutual_info(fixed.contingency("x"))


@pytest.mark.parametrize("n_steps", [2, 8, 32])
def test_a_wave_gets_an_edge_at_each_step(n_steps, rng):
    ranks = rng.permutation(2048)
    y = noisy_copy(ranks * n_steps // 2048 % 2, 0.8, 2, rng)
    edges = fit_column(ranks + 0.5, y).bin_edges_[0]
    assert np.isin(np.arange(1, n_steps) * 2048 // n_steps + 0.5, edges).all()


@pytest.mark.parametrize("sign", [1, -1])
def test_a_rare_tail_is_seen(sign, rng):
    x = rng.normal(size=20_000)
    y = x > np.quantile(x, 0.998)
    assert score(sign * x, y) > 0.7 * score(y, y)


def test_edges_never_follow_the_target(rng):
    ranks = rng.permutation(1024)
    for step in rng.integers(50, 974, 10):
        edges = fit_column(ranks + 0.5, ranks > step).bin_edges_[0]
        assert ((edges - 0.5) % 8 == 0).all()


@pytest.mark.parametrize("n_rows", [30, 120, 1000])
@pytest.mark.parametrize("step", [0, 0.1], ids=["real", "whole"])
def test_noise_scores_at_most_zero_on_average(n_rows, step, rng):
    X = rng.normal(size=(n_rows, 1000))
    X = (X / step).round() if step else X
    assert scored(X, rng.integers(3, size=n_rows)).scores_.mean() <= 0


def test_among_noise_a_number_comes_first_as_often_as_categories(rng):
    columns = [rng.integers(k, size=(120, 600)) for k in (2, 4, 10, 20)]
    X = np.hstack([rng.normal(size=(120, 600)), *columns])
    scores = scored(X, rng.integers(2, size=120)).scores_.reshape(5, 600)
    assert 0.1 <= (scores.argmax(axis=0) == 0).mean() <= 0.28


def mostly_zero(rng, n_rows=3000):
    return np.where(rng.random(n_rows) < 0.95, 0, rng.uniform(1, 100, n_rows))


@each_estimator
@pytest.mark.parametrize("container", [np.asarray, sparse.csr_array])
def test_amounts_beside_many_zeros_keep_their_bins(make, container, rng):
    x = mostly_zero(rng)
    y = np.digitize(x, [1, 25, 50, 75])
    edges = make().fit(container(np.column_stack([x, y])), y).bin_edges_[0]
    assert edges[0] == x[x > 0].min()
    assert len(edges) >= 7


def test_amounts_in_the_target_keep_their_bins(rng):
    y = mostly_zero(rng)
    table = fit_column(y > 50, y).contingency("x")
    assert (table.columns[0], table.iloc[0, 0]) == ("0", (y == 0).sum())
    assert table.shape[1] == 14


@pytest.mark.parametrize("code", [-9, 50, 999])
def test_a_common_code_has_a_bin_of_its_own(code, rng):
    x = np.where(rng.random(2000) < 0.03, code, rng.uniform(18, 80, 2000))
    table = fit_column(x, x == code).contingency("x")
    assert table.loc[str(code)].tolist() == [0, (x == code).sum()]


@pytest.mark.parametrize("n_rows", [30, 300, 5000])
def test_a_whole_measurement_scores_like_the_same_plus_a_half(n_rows, rng):
    x = rng.integers(900, size=n_rows)
    y = (x + rng.normal(0, 150, n_rows)).round()
    assert score(x, y) == pytest.approx(score(x + 0.5, y + 0.5), rel=0.03)


def postcodes(rng, n_rows=4000):
    area = rng.integers(300, size=n_rows)
    codes = rng.choice(np.arange(10_000, 99_999), 300, replace=False)
    return codes[area], noisy_copy(area % 2, 0.8, 2, rng)


@each_estimator
def test_postcodes_are_labels_unless_the_user_says_otherwise(make, rng):
    codes, y = postcodes(rng)
    X = pd.DataFrame({"zip": codes, "y": y})
    assert_array_equal(
        make().fit(X, y).lower_, make(discrete_features=True).fit(X, y).lower_
    )
    binned = make(discrete_features={"zip": False}).fit(X, y)
    assert binned.bin_edges_[0] is not None


def test_unrelated_skewed_counts_stay_measurements(rng):
    X = rng.lognormal(3, 1.3, size=(2000, 5)).round()
    assert all(edges is not None for edges in RobustChowLiuTree().fit(X).bin_edges_)
    assert scored(X[:, 1:], X[:, 0]).contingency(0).shape[1] < 20


@pytest.mark.parametrize("n_rows", [20, 100, 2000])
@pytest.mark.parametrize("spreads", [(0.2, 0.2), (0.2, 1.2), (1.2, 0.2), (1.2, 1.2)])
def test_the_estimate_that_chooses_a_reading_is_near_adjusted_information(
    n_rows, spreads, rng
):
    x, y = (rng.lognormal(2, each, n_rows).round().astype(int) for each in spreads)
    table = naive.crosstab(x, y).astype(float)
    information = mutual_info_score(x, y)
    adjusted = adjusted_mutual_info_score(x, y, average_method="max")
    most = max(mutual_info_score(x, x), mutual_info_score(y, y))
    chance = (information - adjusted * most) / (1 - adjusted)
    estimate = plug_in_scores(table, np.array([0, len(table)]))[0]
    assert abs(estimate - (information - chance)) < 0.2 * np.sqrt(chance / n_rows)


def test_the_note_says_that_whole_numbers_are_labels(rng):
    found = reading(*postcodes(rng))
    assert found["read_as"] == "categories"
    assert found["note"] == "whole numbers that score best with a level for each value"


def test_many_classes_in_whole_numbers_are_labels(rng):
    y, x = postcodes(rng)
    assert_array_equal(fit_column(x, y).contingency("x").columns, np.unique(y))


@pytest.mark.parametrize(("n_rows", "most"), [(24, 10), (60, 20), (600, 32)])
def test_few_whole_numbers_are_categories(n_rows, most):
    for n_values in most, most + 1:
        x = np.arange(n_rows) % n_values
        assert fit_column(x, x > most / 2).binned_[0] == (n_values > most)


@each_estimator
@pytest.mark.parametrize("n_values", [4, 5])
def test_more_than_four_fractions_are_bins_even_if_each_has_its_own(make, n_values):
    y = np.arange(1000) % n_values
    X = np.column_stack([y + 0.5, y])
    fitted = make().fit(X, y)
    assert (fitted.bin_edges_[0] is None) == (n_values == 4)
    assert fitted.discretize([[1.7, 1]])[0, 0] == (4 if n_values == 4 else 1)


def test_whole_measurements_are_never_too_large_a_table(rng):
    X = rng.integers(8000, size=(40_000, 3))
    y = X[:, 1] + rng.integers(500, size=len(X))
    assert scored(X, y).ranking_[1] == 1
    assert (1, 3) in RobustChowLiuTree().fit(np.column_stack([X, y])).edges_


@each_estimator
def test_a_dict_speaks_only_of_the_columns_that_it_names(make, rng):
    x, y = measured(rng)
    steps, few = x // 2000 / 4, x // 20_000
    X = pd.DataFrame({"a": steps, "b": steps, "c": few, "d": few})
    X["e"] = X["f"] = steps.astype(str)
    fitted = make(discrete_features={"a": True, 2: False, "e": True}).fit(X, y)
    is_binned = [edges is not None for edges in fitted.bin_edges_]
    assert is_binned == [False, True, True, False, False, True]
    assert_same_fit(make(discrete_features={}).fit(X, y), make().fit(X, y))


@each_estimator
@pytest.mark.parametrize(
    ("choice", "message"),
    [({"z": True}, "'z', which is no column"), ({"x": 1}, r"features\['x'\] must be")],
)
def test_a_wrong_dict_is_refused(make, choice, message):
    with pytest.raises(ValueError, match=message):
        make(discrete_features=choice).fit(pd.DataFrame({"x": [0, 1]}), [0, 1])


@each_estimator
@pytest.mark.parametrize(
    "convert",
    [
        lambda ranks: ranks / 4,
        lambda ranks: ranks * 1e300,
        lambda ranks: ranks - 50,
        lambda ranks: ranks + 2**62,
        lambda ranks: ranks.astype(np.uint64) + np.uint64(2**63),
        lambda ranks: ranks.astype("M8[D]").astype("M8[us]"),
        lambda ranks: ranks.astype("m8[ns]"),
    ],
)
def test_edges_are_in_the_columns_own_units(make, convert, rng):
    ranks = rng.permutation(200)
    X = pd.DataFrame({"x": convert(ranks), "y": ranks > 80})
    edges = make(n_bins=4).fit(X, X["y"]).bin_edges_
    assert edges[1] is None
    assert edges[0].dtype == X["x"].dtype
    assert_array_equal(edges[0], convert(np.array([50, 100, 150])))
