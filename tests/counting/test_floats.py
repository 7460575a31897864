"""The fast ways to bin floats give what a level for each value would."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from skidm._counting.block_encoders import DenseEncoder
from skidm._counting.codes import CodeTooLargeError, Factor, count_dense
from skidm._counting.fast_paths import BucketEncoder, SortingEncoder
from skidm._levels.params import BinningParams, FeatureType
from skidm._levels.weights import SampleSize, on_grid


def mixed_in(values, others, share, rng):
    replaced = rng.random(len(values)) < share
    return np.where(replaced, rng.choice(others, len(values)), values)


SHAPES = {
    "normal": lambda x, rng: x,
    "skewed": lambda x, rng: np.exp(5 * x),
    "negative": lambda x, rng: -np.exp(x),
    "rounded": lambda x, rng: x.round(2),
    "sorted": lambda x, rng: np.sort(x),
    "narrow": lambda x, rng: 1000.5 + x / 100,
    "missing": lambda x, rng: mixed_in(x, [np.nan, -np.nan], 0.2, rng),
    "one missing": lambda x, rng: np.append(np.nan, x[1:]),
    "zeros": lambda x, rng: mixed_in(x, [0.0, -0.0], 0.6, rng),
    "heavy": lambda x, rng: mixed_in(x, [-9, 0.25, 0.3], 0.4, rng),
    "extreme": lambda x, rng: mixed_in(x, [np.inf, -np.inf, 1e38, 1e-44], 0.01, rng),
}


def assert_same_bins(fast, block, weights, n_bins, n_targets):
    size = SampleSize.of(len(block), weights, "auto")
    stated = np.full(block.shape[1], FeatureType.AUTO, np.int8)
    rules = BinningParams(stated, n_bins, block.shape[1], n_targets, size)
    plain = DenseEncoder(block, weights)
    expected, found = plain.finest(rules), fast.finest(rules)
    for name, value in vars(expected).items():
        assert_array_equal(getattr(found, name), value, name)
    opens = (np.arange(len(found.low)) % 3 == 0) | np.isnan(found.low)
    opens[found.offsets[:-1]] = True
    for levels in (found, found.merge(opens)):
        assert_array_equal(fast.encode(levels).values, plain.encode(levels).values)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize(("n_bins", "n_targets"), [(None, 1), (None, 0), (7, 1)])
class TestFastWays:
    def columns(self, n_rows, dtype, weighted, rng):
        shapes = [*SHAPES.values(), SHAPES["normal"], SHAPES["normal"]]
        block = np.column_stack([f(rng.normal(size=n_rows), rng) for f in shapes])
        weights = on_grid(rng.lognormal(size=n_rows)) if weighted else None
        return block.astype(dtype), weights

    @pytest.mark.parametrize("n_rows", [150, 3000])
    def test_sorting(self, n_rows, dtype, weighted, n_bins, n_targets, rng):
        block, weights = self.columns(n_rows, dtype, weighted, rng)
        fast = SortingEncoder(block, weights)
        assert_same_bins(fast, block, weights, n_bins, n_targets)
        assert fast.is_compact

    def test_buckets(self, dtype, weighted, n_bins, n_targets, rng):
        block, weights = self.columns(30_000, dtype, weighted, rng)
        for j, fast in enumerate(BucketEncoder.of_block(block, weights)):
            assert_same_bins(fast, block[:, j : j + 1], weights, n_bins, n_targets)
            assert fast.is_compact


@pytest.mark.parametrize("n_bins", [None, 1000])
@pytest.mark.parametrize(
    "shape",
    [
        lambda x: np.sign(x) * (1.5 + np.abs(x) * 1e-14),
        lambda x: x.round() / 2,
        lambda x: np.where(x > 3.5, x, np.nan),
        lambda x: x,
    ],
)
def test_columns_that_suit_no_fast_way_get_the_same_bins(shape, n_bins, rng):
    block = shape(rng.normal(size=(20_000, 1)))
    for fast in (SortingEncoder(block, None), *BucketEncoder.of_block(block, None)):
        assert_same_bins(fast, block, None, n_bins, 1)


@pytest.mark.parametrize("n_levels", [3, 9, 40])
@pytest.mark.parametrize("dtype", [np.uint8, np.uint32])
def test_one_long_column_is_counted_as_numpy_does(n_levels, dtype, rng):
    x, y = rng.integers(n_levels, size=40_003), rng.integers(2, size=40_003)
    codes, offsets = x.astype(dtype)[:, None], np.array([0, 64 if n_levels > 9 else 16])
    factor = Factor(y.astype(np.uint8), 2, None)
    expected = np.bincount(2 * x + y, minlength=2 * offsets[1]).reshape(-1, 2)
    assert_array_equal(count_dense(codes, offsets, factor, offsets[1]), expected)
    codes[20_000] = 200
    with pytest.raises(CodeTooLargeError):
        count_dense(codes, offsets, factor, offsets[1])
