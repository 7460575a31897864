"""Functions, results and displays that each release stored still open and work."""

import gzip
import inspect
import pickle
import warnings
from pathlib import Path

import matplotlib.pyplot as plt
import pytest
from make_stored_objects import TABLE, public_functions, rows
from sklearn.exceptions import InconsistentVersionWarning

import skidm

FOLDERS = sorted(Path(__file__).parent.glob("format*/"))


@pytest.fixture(params=FOLDERS, ids=lambda folder: folder.name)
def stored(request):
    pickles = pickle.loads(gzip.decompress((request.param / "objects.gz").read_bytes()))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", InconsistentVersionWarning)
        return {name: pickle.loads(each) for name, each in pickles.items()}


def test_stored_functions_are_the_public_ones(stored):
    functions = {k: each for k, each in stored.items() if inspect.isfunction(each)}
    assert len(functions) >= 8
    assert functions.items() <= public_functions().items()


def test_stored_select_k_best_transforms_and_refits(stored):
    X, y = rows()
    assert stored["k_best"].transform(X).tolist() == X[:, [1, 2]].tolist()
    for name in "k_best", "k_best_partial":
        assert stored[name].fit(X, y).get_support(indices=True).tolist() == [1, 2]


def test_stored_intervals_keep_their_ends(stored):
    for name, fresh in [
        ("interval", skidm.mutual_info_interval(TABLE)),
        ("credible_interval", skidm.mutual_info_credible_interval(TABLE)),
    ]:
        assert type(stored[name]) is type(fresh)
        assert vars(stored[name]) == pytest.approx(vars(fresh), rel=1e-3)


def test_stored_displays_plot_again(stored):
    labels = stored["scores_display"].plot().ax_.get_yticklabels()
    assert [label.get_text() for label in labels[:2]] == ["x1", "x2"]
    texts = stored["tree_display"].plot().ax_.texts
    assert {"1", "2"} <= {text.get_text() for text in texts}
    if "contingency_display" in stored:
        assert stored["contingency_display"].plot().ax_.get_title("left") == "x1"
    if "path_display" in stored:
        assert stored["path_display"].plot().ax_.lines
    plt.close("all")
