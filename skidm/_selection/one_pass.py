"""Withhold `partial_fit` from selectors that need several passes over the rows."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

from .criteria import CRITERIA

Method = TypeVar("Method", bound=Callable[..., Any])


class SeveralPassesError(ValueError, AttributeError):
    """Also an AttributeError, since scikit-learn looks for `partial_fit` by hasattr."""


class _OnePassMethod:
    """Like scikit-learn's `available_if`, whose message could not name the way out."""

    def __init__(self, method: Callable[..., Any]) -> None:
        self._method = method

    def __get__(self, selector: Any, owner: type | None = None) -> Any:
        if selector is not None and selector.criterion in (*CRITERIA, "joint"):
            raise SeveralPassesError(
                f"criterion={selector.criterion!r} needs several passes over the rows, "
                "so it has no partial_fit. Pass a Dask collection to fit, or use "
                "criterion='mi'."
            )
        if selector is not None and selector.adjust_for is not None:
            raise SeveralPassesError(
                "adjust_for needs several passes over the rows, so it has no "
                "partial_fit. Pass a Dask collection to fit, or leave adjust_for out."
            )
        return self._method.__get__(selector, owner)


def one_pass_only(method: Method) -> Method:
    """Make a method unavailable under a greedy criterion."""
    return cast(Method, _OnePassMethod(method))
