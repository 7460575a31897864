"""The results that the functions on counts return."""

from dataclasses import dataclass, fields
from typing import Any

import numpy as np


def as_result(values: Any) -> Any:
    """Return a float for one table and an array for a stack."""
    return float(values) if np.ndim(values) == 0 else np.asarray(values)


def _freeze(result: Any) -> None:
    for field in fields(result):
        value = as_result(np.array(getattr(result, field.name), dtype=float))
        if isinstance(value, np.ndarray):
            value.flags.writeable = False
        object.__setattr__(result, field.name, value)


class _Ends:
    """Results are equal if all their ends are, also where those are arrays."""

    def __eq__(self, other: object) -> bool:
        if type(other) is not type(self):
            return NotImplemented
        return all(map(np.array_equal, vars(self).values(), vars(other).values()))

    def __hash__(self) -> int:
        return hash(tuple(tuple(np.ravel(each)) for each in vars(self).values()))


@dataclass(frozen=True, eq=False)
class Interval(_Ends):
    """Bounds on the range of a posterior mean over all priors of the IDM.

    Each field is a float for one table, and an array for a stack of them.

    Attributes
    ----------
    lower, upper : float or ndarray
        Outer bounds: they enclose the true range.
    inner_lower, inner_upper : float or ndarray
        Inner bounds: some allowed prior attains each.

    See Also
    --------
    mutual_info_interval : The range of the expected mutual information.
    CredibleInterval : An interval that also allows for sampling noise.

    References
    ----------
    .. [1] M. Hutter, "Practical Robust Estimators for the Imprecise Dirichlet Model",
       2009.

    Examples
    --------
    >>> from skidm import Interval
    >>> interval = Interval(lower=0.0, upper=1.0, inner_lower=0.125, inner_upper=0.75)
    >>> interval.width, interval.slack
    (1.0, 0.375)
    """

    lower: Any
    upper: Any
    inner_lower: Any
    inner_upper: Any

    def __post_init__(self) -> None:
        _freeze(self)

    @property
    def width(self) -> Any:
        """The distance between the outer bounds."""
        return self.upper - self.lower

    @property
    def slack(self) -> Any:
        """The part of the width that lies outside the inner bounds."""
        return (self.inner_lower - self.lower) + (self.upper - self.inner_upper)


@dataclass(frozen=True, eq=False)
class CredibleInterval(_Ends):
    """An interval meant to hold a given share of the posterior under every prior.

    Attributes
    ----------
    lower, upper : float or ndarray
        The limits: floats for one table, arrays for a stack of them.

    See Also
    --------
    mutual_info_credible_interval : Such an interval of the mutual information.
    Interval : Bounds that cover only the choice of prior.

    References
    ----------
    .. [1] M. Hutter, "Practical Robust Estimators for the Imprecise Dirichlet Model",
       2009, section 8.

    Examples
    --------
    >>> from skidm import mutual_info_credible_interval
    >>> mutual_info_credible_interval([[30, 10], [10, 40]], side="lower").upper
    0.6931...
    """

    lower: Any
    upper: Any

    def __post_init__(self) -> None:
        _freeze(self)
