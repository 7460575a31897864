from typing import Any

from .._checks import Indices

def factorize(values: list[Any]) -> tuple[Indices, list[Any]]: ...
