"""Run the main job on an installed skidm that has only its required dependencies."""

from importlib.resources import files

from sklearn.datasets import load_wine
from sklearn.model_selection import GridSearchCV
from sklearn.naive_bayes import GaussianNB
from sklearn.pipeline import Pipeline

import skidm

assert "site-packages" in skidm.__file__, "the sources shadow the installed package"
for name in ("py.typed", "_codes/_kernels.pyi"):
    assert files("skidm").joinpath(name).is_file(), name

X, y = load_wine(return_X_y=True)
pipeline = Pipeline([("select", skidm.RobustMISelector(5)), ("model", GaussianNB())])
search = GridSearchCV(pipeline, {"select__s": [1, 2]}).fit(X, y)
assert search.best_score_ > 0.9
tree = skidm.RobustChowLiuTree().fit(X)
assert len(tree.edges_) == 12

uses = {
    "pandas": tree.summary,
    "graph": tree.to_networkx,
    "plot": lambda: skidm.TreeDisplay.from_estimator(tree),
    "progress": lambda: skidm.RobustMISelector(verbose=1).fit(X, y),
}
for extra, use in uses.items():
    message = ""
    try:
        use()
    except ImportError as error:
        message = str(error)
    assert f"skidm[{extra}]" in message, extra
print(f"skidm {skidm.__version__} works without its extras.")
