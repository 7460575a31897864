"""The picture of the table behind a score."""

import gzip
import pickle
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from helpers import graded, noisy_copy, scored, untidy
from numpy.testing import assert_allclose
from pictures import AWKWARD, SHOWN, assert_readable, close_figures, legend_of, words
from sklearn.exceptions import NotFittedError

from skidm import ContingencyDisplay, RobustChowLiuTree, RobustMISelector

__all__ = ["close_figures"]

draw = ContingencyDisplay.from_estimator


def widths(bars):
    return np.array([np.ptp(path.vertices[:, 0]) for path in bars.get_paths()])


def shares_of(display):
    """Return the drawn shares, with those of all rows first."""
    return np.column_stack([widths(bars) for bars in display.ax_.collections[:-1]])


def levels_of(display):
    return words(display.ax_.get_yticklabels())[1:]


def sizes_of(display):
    texts = [text for text in words(display.ax_.texts) if "%" not in text]
    return [float(text.replace(",", "")) for text in texts]


def test_shares_and_sizes_are_those_of_a_crosstab(rng):
    X, y = untidy(rng)
    expected = pd.crosstab(X["word"].fillna("~"), y, margins=True)
    expected = expected.loc[["All", "b", "a", "c", "~"]].to_numpy()
    ax = plt.subplots()[1]
    display = draw(scored(X, y), "word", ax=ax)
    assert (display.ax_, display.figure_) == (ax, ax.figure)
    assert levels_of(display) == [
        "b",
        "a",
        "c",
        "(missing)",
    ]  # as the classes that they favour
    assert legend_of(display) == ["maybe", "no", "yes"]
    assert_allclose(shares_of(display), expected[:, :-1] / expected[:, -1:])
    assert sizes_of(display) == expected[:, -1].tolist()
    drawn = widths(ax.collections[-1])
    assert_allclose(drawn / drawn.sum(), expected[1:, -1] / len(y))


def test_of_200_levels_those_that_tell_are_shown_and_the_rest_pooled(rng):
    x, y = rng.integers(200, size=20_000), rng.integers(20, size=20_000)
    y[(x % 50 == 49) & (rng.random(len(x)) < 0.5)] = 7
    display = draw(scored(np.char.add("shop ", x.astype(str))[:, None], y), 0)
    assert {f"shop {k}" for k in (49, 99, 149, 199)} < set(levels_of(display))
    assert (len(levels_of(display)), levels_of(display)[-1]) == (40, "(161 others)")
    assert sum(sizes_of(display)[1:]) == len(x)
    assert len({tuple(c.get_facecolor()[0]) for c in display.ax_.collections}) == 21
    assert_readable(display)


def test_large_levels_come_before_tiny_pure_ones():
    table = pd.DataFrame([[4, 0], [0, 4], [38, 22], [22, 38]], index=list("abcd"))
    display = ContingencyDisplay(table=table).plot(max_levels=3)
    assert levels_of(display) == ["c", "d", "(2 others)"]


def test_the_smallest_of_many_classes_are_pooled():
    y = np.repeat(np.arange(30), np.arange(30) + 5)
    display = draw(scored(y[:, None] % 2, y, discrete_target=True), 0)
    assert legend_of(display) == [*map(str, range(11, 30)), "(11 others)"]
    assert shares_of(display)[0, -1] == pytest.approx(np.mean(y < 11))


@pytest.mark.slow
@pytest.mark.parametrize("n_bins", [4, 45, 128])
def test_bins_are_all_drawn_in_order(n_bins, rng):
    x = rng.normal(size=5000)
    y = x + rng.normal(size=5000)
    x[:50] = np.nan
    selector = scored(x[:, None], y, n_bins=n_bins)
    table, display = selector.contingency(0), draw(selector, 0, kind="shares")
    assert_allclose(shares_of(display)[1:], table.div(table.sum(axis=1), axis=0))
    named = table.index.get_indexer(levels_of(display))
    assert (named[0], named[-1]) == (0, n_bins)
    assert sizes_of(display)[1:] == table.sum(axis=1).iloc[named].tolist()
    assert legend_of(display)[-1] == table.columns[-1]
    assert_readable(display)


def dots_of(display):
    """Return the drawn averages, on the scale that the ticks name."""
    ticks = words(display.ax_.get_xticklabels())[:-1]
    ends = [float(ticks[k].replace(",", "")) for k in (0, -1)]
    return np.interp(display.ax_.lines[-1].get_xdata(), [0, 1], ends)


def test_labels_are_sorted_by_the_second_class_and_rare_ones_pooled(rng):
    x = np.repeat(list("abcdef"), [300, 300, 300, 4, 3, 2])
    y = rng.random(len(x)) < np.repeat([0.5, 0.2, 0.8, 1], [300, 300, 300, 9])
    display = draw(scored(x[:, None], y), 0)
    assert levels_of(display) == ["c", "a", "b", "(3 others)"]
    assert sizes_of(display) == [909, 300, 300, 300, 9]
    ordered = pd.DataFrame({"x": pd.Categorical(x, list("fedcba"), ordered=True)})
    assert levels_of(draw(scored(ordered, y), 0)) == list("fedcba")


def test_a_binned_y_is_shown_by_its_median(rng):
    x = rng.integers(5, size=5000)
    y = pd.Series(np.exp(np.take([1, 2, 0, 1.5, 0.5], x) + rng.normal(0, 0.4, 5000)))
    display = draw(scored(np.take(list("abcde"), x)[:, None], y), 0)
    assert levels_of(display) == list("bdaec")
    medians = y.groupby(x).median().sort_values(ascending=False)
    assert_allclose(dots_of(display), [y.median(), *medians], rtol=0.03)
    assert legend_of(display) == ["median", "middle half"]
    assert_readable(display)


def test_few_numbers_are_shown_by_their_mean_unless_they_look_like_codes(rng):
    X, y = graded(rng)
    means = np.append(y.mean(), pd.Series(y).groupby(X[:, 0]).mean())
    assert_allclose(dots_of(draw(scored(X, y + 0.5), 0)), means + 0.5)
    assert_allclose(dots_of(draw(scored(X, y), 0, kind="average")), means)
    assert legend_of(draw(scored(X, y), 0)) == ["0", "1", "2"]
    assert legend_of(draw(scored(X, y + 0.5, discrete_target=True), 0))[0] == "0.5"


def test_a_group_and_one_of_several_targets(rng):
    X, y = graded(rng)
    dummies = pd.get_dummies(pd.Series(X[:, 0]), prefix="is")
    Y = pd.DataFrame({"class": y, "amount": y + rng.normal(size=len(y))})
    selector = scored(dummies, Y, feature_groups={"kind": list(dummies)})
    display = draw(selector, "is_1", "class")
    assert display.ax_.get_title("left") == "kind"
    assert levels_of(display) == list(dummies)
    assert_allclose(shares_of(display)[1:], pd.crosstab(X[:, 0], y, normalize="index"))
    assert not display.binned_target
    assert draw(selector, "kind", target="amount").binned_target
    with pytest.raises(ValueError, match="Pass one of them as target"):
        draw(selector, "kind")


@pytest.mark.slow
def test_every_kind_of_table_and_stored_batches_give_one_picture(table_kind, rng):
    X, y = graded(rng)
    batches = RobustMISelector().partial_fit(X[:99], y[:99]).partial_fit(X[99:], y[99:])
    whole = scored(table_kind.make(pd.DataFrame(X).add_prefix("x")), y)
    for selector in (whole, pickle.loads(pickle.dumps(batches))):
        shares = shares_of(draw(selector, "x1"))[1:]
        assert_allclose(shares, pd.crosstab(X[:, 1], y, normalize="index"))


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning")
@pytest.mark.parametrize("name", ["pandas", "stream_float_target", "sparse"])
def test_selectors_that_the_first_release_stored_are_drawn(name):
    path = Path(__file__).parents[1] / f"storage/format0/selector_{name}.pkl.gz"
    selector = pickle.loads(gzip.decompress(path.read_bytes()))
    best = int(selector.ranking_.argmin())
    display = draw(selector, best, kind="shares")
    table = selector.contingency(best).rename(index=lambda name: str(name) or "''")
    table = table.loc[levels_of(display)]
    assert_allclose(shares_of(display)[1:], table.div(table.sum(axis=1), axis=0))


def test_importance_weights_are_shown_as_effective_rows(rng):
    (X, y), weights = graded(rng), 10 * rng.random(300)
    display = draw(scored(X, y, weights), 0)
    assert words(display.ax_.get_xticklabels())[-1] == "effective rows"
    kish = weights.sum() ** 2 / (weights**2).sum()
    assert sizes_of(display)[0] == pytest.approx(kish, abs=0.1)


def test_awkward_names_levels_and_classes_stay_text(rng):
    y = rng.integers(5, size=300)
    X = pd.DataFrame({AWKWARD[0]: np.take([*AWKWARD, ""], noisy_copy(y, 0.5, 6, rng))})
    display = draw(scored(X, pd.Series(np.take(AWKWARD, y), name=AWKWARD[0])), 0)
    assert set(levels_of(display)) > SHOWN | {"''"}
    assert set(legend_of(display)) > SHOWN
    assert_readable(display)


def test_a_constant_has_one_level(rng):
    display = draw(scored(*untidy(rng)), "constant")
    assert levels_of(display) == ["1.5"]
    assert_readable(display)


def test_misuse_is_named(rng):
    selector = scored(*untidy(rng))
    with pytest.raises(NotFittedError):
        draw(RobustMISelector(), 0)
    with pytest.raises(TypeError, match="must be a fitted RobustMISelector"):
        draw(RobustChowLiuTree(), 0)
    with pytest.raises(ValueError, match="'id' is read as an ID"):
        draw(selector, "id")
    with pytest.raises(ValueError, match="max_levels"):
        draw(selector, "word", max_levels=1)
    with pytest.raises(ValueError, match="needs a y of finite numbers"):
        draw(selector, "word", kind="average")
    with pytest.raises(ValueError, match="kind must be one of"):
        draw(selector, "word", kind="mean")
    assert not plt.get_fignums()
