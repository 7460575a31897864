"""Columns in which nearly every row has its own label."""

import numpy as np
import pandas as pd
import pytest
from helpers import noisy_copy, scored
from reading_helpers import each_estimator, fit_column, reading, with_cells

from skidm import RobustChowLiuTree


def names(n_rows):
    return [f"user{i}@example.org" for i in range(n_rows)]


@pytest.mark.parametrize("n_rows", [20, 3000])
def test_an_id_ranks_last_and_joins_no_tree(n_rows, frame_kind, rng):
    y = rng.integers(2, size=n_rows)
    columns = {"id": names(n_rows), "good": y, "noise": rng.integers(2, size=n_rows)}
    X = frame_kind.make(pd.DataFrame(columns))
    found = scored(X, y).summary().loc["id"]
    assert found[["rank", "read_as", "pvalue"]].tolist() == [3, "id", 1]
    assert RobustChowLiuTree().fit(X).edges_ == [("good", "noise")]


@pytest.mark.parametrize(("n_shared", "read_as"), [(20, "id"), (21, "categories")])
def test_an_id_has_95_percent_of_its_rows_to_themselves(n_shared, read_as):
    found = reading(with_cells(names(400), ["guest"] * n_shared), [0, 1] * 200)
    assert found["read_as"] == read_as
    assert ("ID" if read_as == "id" else "occur only once") in found["note"]


def test_an_id_that_is_often_missing_tells_whether_it_is_there(rng):
    y = rng.integers(2, size=900)
    is_there = noisy_copy(y, 0.7, 2, rng) == 1
    selector = fit_column(np.where(is_there, names(900), None), y)
    assert selector.scores_ == fit_column(is_there, y).scores_
    assert selector.contingency("x").index.tolist() == ["(present)", "(missing)"]


def test_a_row_number_is_a_measurement(rng):
    assert reading(np.arange(300), rng.integers(2, size=300))["read_as"] == "bins"


def test_an_id_has_no_table():
    with pytest.raises(ValueError, match="'x' is read as an ID"):
        fit_column(names(50), [0, 1] * 25).contingency("x")


@each_estimator
def test_an_id_is_one_level_to_discretize(make):
    X = pd.DataFrame({"id": names(50), "y": [0, 1] * 25})
    new = pd.DataFrame({"id": [X["id"][0], "new", None], "y": 0})
    assert make().fit(X, X["y"]).discretize(new)["id"].tolist() == ["(any)"] * 3


def test_a_target_that_is_an_id_warns():
    with pytest.warns(UserWarning, match="every row of y has a class of its own"):
        fit_column([0, 1] * 25, names(50))
