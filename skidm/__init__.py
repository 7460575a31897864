"""Feature selection and dependency trees from robust mutual-information intervals."""

from . import bounds, credible
from ._intervals.functions import (
    chance_mutual_info,
    conditional_mutual_info_interval,
    entropy_credible_interval,
    entropy_interval,
    expected_entropy,
    expected_mutual_info,
    mutual_info_credible_interval,
    mutual_info_interval,
    mutual_info_variance,
)
from ._plots.contingency import ContingencyDisplay
from ._plots.mutual_info import MutualInfoDisplay
from ._plots.tree import TreeDisplay
from ._results import CredibleInterval, Interval
from ._selection.score_function import robust_mutual_info
from ._selection.selector import RobustMISelector
from ._significance.functions import mutual_info_pvalue
from ._tree.chow_liu import RobustChowLiuTree

__version__ = "0.2.0"

__all__ = [
    "ContingencyDisplay",
    "CredibleInterval",
    "Interval",
    "MutualInfoDisplay",
    "RobustChowLiuTree",
    "RobustMISelector",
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
]

# A pickle then names the public path, which no later release will move.
for _name in set(__all__) - {"bounds", "credible"}:
    globals()[_name].__module__ = __name__
