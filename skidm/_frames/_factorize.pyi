from typing import Any

from .._validation import Indices

def factorize(values: list[Any]) -> tuple[Indices, list[Any], list[Any]]: ...
