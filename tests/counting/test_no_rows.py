"""Empty rows, masked weights and batches without weight count as no rows."""

import io

import dask.dataframe as dd
import numpy as np
import pandas as pd
import polars as pl
import pytest
from helpers import assert_same_fit, graded

from skidm import RobustChowLiuTree, RobustMISelector

TEXT = "plan,amount,left\n" + "".join(
    f"p{i % 3},{i}.5,{'yes' if i % 3 else 'no'}\n" for i in range(90)
)
READERS = {
    "pandas": lambda text: pd.read_csv(io.StringIO(text)),
    "blank text": lambda text: pd.read_csv(io.StringIO(text), keep_default_na=False),
    "polars": lambda text: pl.read_csv(io.StringIO(text)),
    "dask": lambda text: dd.from_pandas(pd.read_csv(io.StringIO(text)), chunksize=45),
}


@pytest.mark.parametrize("read", READERS.values(), ids=READERS)
def test_fit_leaves_wholly_empty_rows_out(read):
    tables = read(TEXT), read(TEXT + ",,\n" * 4)
    assert_same_fit(*(RobustChowLiuTree().fit(each) for each in tables))
    assert_same_fit(
        *(RobustMISelector().fit(X[["plan", "amount"]], X["left"]) for X in tables)
    )


def test_a_row_that_lacks_only_its_target_is_still_refused():
    table = pd.read_csv(io.StringIO(TEXT + ",,\np1,,\n"))
    with pytest.raises(ValueError, match="y contains NaN"):
        RobustMISelector().fit(table[["plan", "amount"]], table["left"])


def test_masked_weights_are_zero(rng):
    X, y = graded(rng)
    weights = np.ma.masked_array(
        np.r_[[np.nan] * 100, [1.0] * 200], np.arange(300) < 100
    )
    expected = RobustMISelector().fit(X[100:], y[100:])
    assert_same_fit(RobustMISelector().fit(X, y, weights), expected)


@pytest.mark.parametrize("make", [RobustMISelector, RobustChowLiuTree])
def test_a_later_batch_of_zero_weights_changes_nothing(make, rng):
    X, y = graded(rng)
    stream = make().partial_fit(X, y).partial_fit(X + 5, y, np.zeros(300))
    assert_same_fit(stream, make().fit(X, y))
    with pytest.raises(ValueError, match="sample_weight is zero"):
        make().partial_fit(X, y, np.zeros(300))
