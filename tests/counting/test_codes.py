"""Counts and sums over codes equal those of plain loops, on any threads."""

import numpy as np
import pytest

from skidm._counting.codes import DenseCodes, Factor
from skidm._levels.levels import offsets_of
from skidm._parallel import Pool


@pytest.mark.parametrize("omitted", [[], [0, 39], [7], [3, 20], range(1, 30)])
def test_any_columns_get_their_own_tables(omitted, rng):
    sizes = rng.integers(2, 6, size=40)
    values = rng.integers(sizes[:, None], size=(40, 300)).astype(np.uint8)
    y = rng.integers(3, size=300).astype(np.uint8)
    columns = np.delete(np.arange(40), list(omitted))
    expected = [
        [np.sum((values[j] == level) & (y == label)) for label in range(3)]
        for j in columns
        for level in range(sizes[j])
    ]
    found = DenseCodes(values, sizes).count(Factor(y, 3, None), columns)
    np.testing.assert_array_equal(found, expected)


@pytest.mark.parametrize("width", [1, 4, 7, 36])
def test_sums_over_many_columns_and_tiles_add_rows_in_order(width, rng):
    sizes = rng.integers(2, 6, size=11)
    codes = rng.integers(sizes[:, None], size=(11, 2000)).astype(np.uint8)
    values = rng.normal(size=(2000, width))
    offsets = offsets_of(sizes)
    found, expected = np.zeros((2, offsets[-1], width))
    for first, column in zip(offsets[:-1], codes, strict=True):
        np.add.at(expected, first + column.astype(int), values)
    DenseCodes(codes, sizes).sum_by_level(values, slice(0, 11), offsets, found)
    np.testing.assert_array_equal(found, expected)


@pytest.mark.parametrize("n_jobs", [1, 2])
def test_chunks_come_back_in_order_and_few_are_read_ahead(n_jobs):
    items = iter(range(100))
    with Pool(n_jobs) as pool:
        results = pool.imap(str, items)
        assert next(results) == "0"
        skipped = next(items)
        assert skipped <= 2 * n_jobs + 1
        assert list(results) == [str(k) for k in range(1, 100) if k != skipped]
