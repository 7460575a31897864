"""Selection that is aware of redundancy."""

import naive
import numpy as np
import pytest
from helpers import assert_same_fit, graded, noisy_copy, scored, untidy
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from sklearn.metrics import mutual_info_score

from skidm import RobustMISelector
from skidm._counting.codes import Codes

each_criterion = pytest.mark.parametrize("criterion", ["cmim", "jmi", "mrmr"])


def picks_of(selector):
    return np.argsort(selector.ranking_)[: selector.get_support().sum()].tolist()


def plain_gain(criterion, x, picked, y):
    if not picked:
        return mutual_info_score(x, y)
    if criterion == "mrmr":
        return mutual_info_score(x, y) - np.mean(
            [mutual_info_score(x, w) for w in picked]
        )
    added = [mutual_info_score(10 * x + w, y) - mutual_info_score(w, y) for w in picked]
    return min(added) if criterion == "cmim" else np.mean(added)


def overlapping(rng, n_rows):
    """Three causes of y, each measured three times."""
    causes = rng.integers(3, size=(3, n_rows))
    y = (causes.T @ [3, 2, 1.5] + rng.normal(size=n_rows)) // 5
    columns = [
        noisy_copy(cause, share, 3, rng)
        for share in (0.9, 0.75, 0.6)
        for cause in causes
    ]
    return np.column_stack(columns), y


@pytest.mark.slow
@each_criterion
def test_large_samples_give_the_picks_of_the_plain_criterion(criterion, rng):
    X, y = overlapping(rng, 60_000)
    picks, gains = [], []
    for _ in range(5):
        rated = {
            j: plain_gain(criterion, X[:, j], [X[:, w] for w in picks], y)
            for j in range(9)
            if j not in picks
        }
        picks.append(max(rated, key=rated.get))
        gains.append(rated[picks[-1]])
    selector = RobustMISelector(5, criterion=criterion).fit(X, y)
    assert picks_of(selector) == picks
    assert_allclose(selector.gains_[picks], gains, atol=5e-4)
    assert_array_equal(
        selector.summary()["gain"], [*selector.gains_[picks], *[np.nan] * 4]
    )


@each_criterion
@pytest.mark.parametrize("n_rows", [60, 2000])
def test_a_copy_waits_while_other_columns_are_left(criterion, n_rows, rng):
    X, y = graded(rng, n_rows, (0.9, 0.5, 0.4, 0.3))
    X = np.column_stack([X[:, 0], 5 - X[:, 0], X])
    selector = RobustMISelector(4, criterion=criterion).fit(X, y)
    assert selector.get_support(indices=True).tolist() == [0, 3, 4, 5]
    assert selector.verdict_[1:3].tolist() == ["out", "out"]
    assert picks_of(selector.set_params(k=5).fit(X, y))[-1] == 1


@pytest.mark.parametrize("criterion", ["cmim", "jmi"])
def test_one_parent_of_an_xor_reveals_the_other(criterion, rng):
    X = rng.integers(2, size=(100, 40))
    selector = RobustMISelector(2, criterion=criterion, keep=[31]).fit(
        X, X[:, 31] ^ X[:, 17]
    )
    assert picks_of(selector) == [31, 17]


@each_criterion
def test_auto_stops_at_the_first_gain_within_the_threshold(criterion, rng):
    X, y = overlapping(rng, 500)
    everything = scored(X, y, criterion=criterion)
    order = picks_of(everything)
    count = (everything.gains_[order] <= 0.05).argmax()
    assert count > 1
    assert (
        picks_of(RobustMISelector(criterion=criterion, threshold=0.05).fit(X, y))
        == order[:count]
    )
    with pytest.warns(UserWarning, match="topped up"):
        selector = RobustMISelector(
            criterion=criterion, threshold=9, min_features=3
        ).fit(X, y)
    assert picks_of(selector) == order[:3]


@each_criterion
def test_many_valued_noise_ids_and_constants_come_last(criterion, rng):
    X, y = untidy(rng)
    X.insert(0, "noise", rng.integers(60, size=len(y)).astype(str))
    names = X.columns[picks_of(scored(X, y, criterion=criterion))].tolist()
    assert "noise" not in names[:2]
    assert names[-2:] == ["id", "constant"]


@each_criterion
def test_sparse_and_weighted_rows_pick_alike(criterion, rng):
    X, y = overlapping(rng, 300)
    weights = rng.integers(3, size=300)
    copies = scored(
        np.repeat(X, weights, 0), np.repeat(y, weights), criterion=criterion
    )
    assert_same_fit(
        scored(sparse.csr_array(X), y, weights, criterion=criterion), copies
    )


def test_cmim_counts_few_tables_and_picks_as_if_it_counted_all(rng, monkeypatch):
    X, y = graded(rng, 500, rng.uniform(0, 0.5, 200))
    counted, cross = [], Codes.crosstab

    def spy(self, columns, givens):
        counted.append(len(columns) * (len(givens) == 1))
        return cross(self, columns, givens)

    monkeypatch.setattr(Codes, "crosstab", spy)
    lazy, n_lazy = scored(X, y, k=10, criterion="cmim"), sum(counted)
    monkeypatch.setattr(Codes, "reads_everything", True)
    assert_same_fit(lazy, scored(X, y, k=10, criterion="cmim"))
    assert sum(counted) - n_lazy == sum(range(191, 200)) > 3 * n_lazy


def test_a_gain_is_below_what_any_prior_gives(rng):
    X, y = overlapping(rng, 40)
    selector = scored(X, y, k=2, criterion="jmi", adjust_for_chance=False)
    first, second = picks_of(selector)
    cube = naive.crosstab(X[:, second], X[:, first], y)
    values = [
        naive.conditional_info(cube + naive.random_prior(cube.shape, rng))
        for _ in range(200)
    ]
    assert 0 < selector.gains_[second] <= min(values)


@each_criterion
@pytest.mark.parametrize("n_classes", [2, 20])
def test_bit_planes_count_as_weighted_rows_do(criterion, n_classes, rng):
    y = rng.integers(n_classes, size=1501)
    X = np.column_stack(
        [noisy_copy(y % d, 0.4, d, rng) for d in (1, 2, 3, 5, 9, 4, 16)]
    )
    for data in (X, np.column_stack([X, rng.integers(40, size=1501)])):
        weighted = scored(data, y, np.ones(1501), criterion=criterion)
        assert_same_fit(scored(data, y, criterion=criterion, n_jobs=2), weighted)
