"""Equal tables of a batch are solved once, and no others are taken for equal."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from skidm._stats.kernels.intervals import search_intervals
from skidm._stats.tables import Tables


def solve(*tables):
    sizes = np.array([table.size for table in tables], np.intp)
    heights, widths = np.array([table.shape for table in tables], np.intp).T.copy()
    cells = np.concatenate(tables, axis=None, dtype=float)
    batch = Tables(cells, sizes.cumsum() - sizes, heights, widths)
    return search_intervals(batch, 1.0, 0.01, False)


@pytest.mark.parametrize("shape", [(2, 2), (3, 4), (8, 2)])
def test_tables_that_nearly_agree_keep_their_own_intervals(shape, rng):
    for table in rng.integers(9, size=(400 // shape[0] ** 2, *shape)):
        others = [table + each.reshape(shape) for each in np.eye(table.size)]
        others += [table.reshape(shape[::-1]), table.reshape(1, -1), table[::-1], table]
        for other in others:  # in a batch this small, hashes often share a slot
            assert_array_equal(solve(table, other)[1], solve(other)[0])


def test_a_batch_too_large_to_remember_gives_the_same_intervals(rng):
    tables = list(rng.integers(2000, 2003, size=(6000, 15, 2)))
    apart = np.vstack([solve(*tables[k : k + 500]) for k in range(0, 6000, 500)])
    assert_array_equal(solve(*tables, *tables), np.vstack([apart, apart]))
