"""Store what users keep beside estimators: functions, results and displays.

Run this with each release that has a new storage format, installed on the oldest
dependencies, and commit the new file:

    python tests/storage/make_stored_objects.py FORMAT
"""

import gzip
import inspect
import pickle
import sys
from functools import partial
from pathlib import Path

import numpy as np
from sklearn.feature_selection import SelectKBest

import skidm

TABLE = [[30, 10], [10, 40]]


def rows():
    y = np.arange(120) % 3
    return np.column_stack([np.arange(120) % 7, y, y // 2, np.arange(120) % 2]), y


def without_figure(display):
    """Matplotlib's own pickles do not open on its other versions."""
    del display.ax_, display.figure_
    return display


def public_functions():
    found = {name: getattr(skidm, name) for name in skidm.__all__}
    return {name: each for name, each in found.items() if inspect.isfunction(each)}


def build():
    X, y = rows()
    selector = skidm.RobustMISelector(2).fit(X, y)
    tree = skidm.RobustChowLiuTree().fit(X)
    objects = {
        "k_best": SelectKBest(skidm.robust_mutual_info, k=2).fit(X, y),
        "k_best_partial": SelectKBest(partial(skidm.robust_mutual_info, s=2), k=2),
        "interval": skidm.mutual_info_interval(TABLE),
        "credible_interval": skidm.mutual_info_credible_interval(TABLE),
        "scores_display": without_figure(
            skidm.MutualInfoDisplay.from_estimator(selector)
        ),
        "tree_display": without_figure(skidm.TreeDisplay.from_estimator(tree)),
    }
    if hasattr(skidm, "ContingencyDisplay"):
        display = skidm.ContingencyDisplay.from_estimator(selector, 1)
        objects["contingency_display"] = without_figure(display)
    if hasattr(skidm, "SelectionPathDisplay"):
        joint = skidm.RobustMISelector(2, criterion="joint").fit(X, y)
        display = skidm.SelectionPathDisplay.from_estimator(joint)
        objects["path_display"] = without_figure(display)
        objects["frequency"] = skidm.selection_frequency(selector, X, y)
    return objects | public_functions()


def main():
    path = Path(__file__).parent / f"format{int(sys.argv[1])}" / "objects.gz"
    if path.exists():
        sys.exit(f"{path} exists. Remove it only if no release has its format.")
    # One pickle each, so that a test can open one without the others.
    pickles = {name: pickle.dumps(each) for name, each in build().items()}
    path.write_bytes(gzip.compress(pickle.dumps(pickles), mtime=0))


if __name__ == "__main__":
    main()
