"""Use an installed skidm that has only its required dependencies, or one extra.

Usage: python .ci/smoke.py [EXTRA]
"""

import io
import pickle
import sys
from importlib.resources import files

from sklearn.datasets import load_wine
from sklearn.model_selection import GridSearchCV
from sklearn.naive_bayes import GaussianNB
from sklearn.pipeline import Pipeline

import skidm

X, y = load_wine(return_X_y=True)


def use_without_extras() -> None:
    """Run the main job, and look for the files that type checkers need."""
    assert "site-packages" in skidm.__file__, "the sources shadow the installed package"
    for name in ("py.typed", "_frames/_factorize.pyi"):
        assert files("skidm").joinpath(name).is_file(), name
    steps = [("select", skidm.RobustMISelector(5)), ("model", GaussianNB())]
    search = GridSearchCV(Pipeline(steps), {"select__s": [1, 2]}).fit(X, y)
    assert search.best_score_ > 0.9
    tree = pickle.loads(pickle.dumps(skidm.RobustChowLiuTree().fit(X)))
    assert len(tree.edges_) == 12
    assert tree.discretize(tree.sample(5)).shape == (5, 13)
    assert skidm.RobustMISelector().fit(X.astype(str), y).binned_.all()


def use_pandas() -> None:
    """Make the summaries, the report and a contingency table."""
    selector = skidm.RobustMISelector().fit(X, y)
    assert len(selector.summary()) == 13
    assert "<h1>" in selector.to_html()
    assert selector.contingency(0).to_numpy().sum() == len(X)
    assert len(skidm.RobustChowLiuTree().fit(X).summary()) >= 12


def use_plot() -> None:
    """Draw and save the plots."""
    selector = skidm.RobustMISelector().fit(X, y)
    for display in (
        skidm.MutualInfoDisplay.from_estimator(selector),
        skidm.ContingencyDisplay.from_estimator(selector, 0),
        skidm.TreeDisplay.from_estimator(skidm.RobustChowLiuTree().fit(X)),
    ):
        display.figure_.savefig(io.BytesIO())


def use_graph() -> None:
    """Make the tree's graph."""
    assert len(skidm.RobustChowLiuTree().fit(X).to_networkx().edges) == 12


def use_progress() -> None:
    """Show progress bars."""
    skidm.RobustMISelector(verbose=1).fit(X, y)


def use_dask() -> None:
    """Fit on an array and a frame, with a cluster."""
    import dask.array as da
    import dask.dataframe as dd
    from distributed import Client

    expected = skidm.RobustMISelector().fit(X, y).scores_
    array = da.from_array(X, (50, -1))
    with Client(n_workers=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"):
        for lazy in (array, dd.from_dask_array(array)):
            assert (skidm.RobustMISelector().fit(lazy, y).scores_ == expected).all()


USES = {
    "pandas": use_pandas,
    "plot": use_plot,
    "graph": use_graph,
    "progress": use_progress,
    "dask": use_dask,
}


def expect_missing(extra: str) -> None:
    """Check that the error for a missing package names its extra."""
    message = ""
    try:
        USES[extra]()
    except ImportError as error:
        message = str(error)
    assert f"skidm[{extra}]" in message, extra


if __name__ == "__main__":
    if extras := sys.argv[1:]:
        USES[extras[0]]()
    else:
        use_without_extras()
        for extra in ("pandas", "plot", "graph", "progress"):
            expect_missing(extra)
    print(f"skidm {skidm.__version__} works with the extras {extras}.")
