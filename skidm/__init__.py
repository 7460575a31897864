"""Feature selection and dependency trees from robust mutual-information intervals."""

import inspect

from . import _pickle_v0, _pickle_v1, bounds, credible  # noqa: F401
from ._results import CredibleInterval, Interval
from ._selection.plot_contingency import ContingencyDisplay
from ._selection.plot_path import SelectionPathDisplay
from ._selection.plot_scores import MutualInfoDisplay
from ._selection.score_function import robust_mutual_info
from ._selection.selector import RobustMISelector
from ._selection.stability import SelectionFrequency, selection_frequency
from ._stats.api import (
    chance_mutual_info,
    conditional_mutual_info_interval,
    entropy_credible_interval,
    entropy_interval,
    expected_entropy,
    expected_mutual_info,
    mutual_info_credible_interval,
    mutual_info_interval,
    mutual_info_pvalue,
    mutual_info_variance,
)
from ._table_encoder.encoder import TableEncoder
from ._tree.chow_liu import RobustChowLiuTree
from ._tree.plot import TreeDisplay

__version__ = "0.3.0"

__all__ = [
    "ContingencyDisplay",
    "CredibleInterval",
    "Interval",
    "MutualInfoDisplay",
    "RobustChowLiuTree",
    "RobustMISelector",
    "SelectionFrequency",
    "SelectionPathDisplay",
    "TableEncoder",
    "TreeDisplay",
    "bounds",
    "chance_mutual_info",
    "conditional_mutual_info_interval",
    "credible",
    "entropy_credible_interval",
    "entropy_interval",
    "expected_entropy",
    "expected_mutual_info",
    "mutual_info_credible_interval",
    "mutual_info_interval",
    "mutual_info_pvalue",
    "mutual_info_variance",
    "robust_mutual_info",
    "selection_frequency",
]

# A pickle then names the public path. Classes keep their modules, by which `inspect`
# finds their source, so those modules are part of the stored format.
for _name in __all__:
    if inspect.isfunction(globals()[_name]):
        globals()[_name].__module__ = __name__
