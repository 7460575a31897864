"""Feature selection and dependency trees from robust mutual-information intervals."""

from . import bounds, credible
from ._intervals.functions import (
    chance_mutual_info,
    entropy_interval,
    expected_entropy,
    expected_mutual_info,
    mutual_info_credible_interval,
    mutual_info_interval,
    mutual_info_variance,
)
from ._results import CredibleInterval, Interval

__version__ = "0.1.0"
