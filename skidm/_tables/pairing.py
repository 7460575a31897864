"""Pair the partitions of X with those of y and the weights."""

from typing import Any

import numpy as np

from .._checks import import_extra
from .lazy import is_dask
from .wrapping import as_column

_ADVICE = (
    "Take X, y and sample_weight from one Dask collection, or repartition them alike."
)


def paired_partitions(X: Any, y: Any, sample_weight: Any) -> list[Any]:
    """Return a delayed (X, y, sample_weight) for each partition, paired by position."""
    delayed = import_extra("dask", "dask", "Fitting on Dask").delayed
    parts = _split(X)
    targets = _split_like(parts, y, "y")
    weights = _split_like(parts, sample_weight, "sample_weight")
    triples = enumerate(zip(parts, targets, weights, strict=True))
    return [delayed(_pair)(k, *each) for k, each in triples]


def _pair(index: int, X: Any, y: Any, weights: Any) -> tuple[Any, Any, Any]:
    for name, values in (("y", y), ("sample_weight", weights)):
        if hasattr(values, "__len__") and len(values) != _length(X):
            raise ValueError(
                f"The partitions of X and {name} do not line up: partition {index} has "
                f"{_length(X)} rows in X and {len(values)} in {name}. {_ADVICE}"
            )
    if np.ndim(weights) == 2 and weights.shape[1] == 1:
        weights = np.asarray(weights)[:, 0]
    return X, y, weights


def _length(partition: Any) -> int:
    return partition.shape[0]


def _split_like(parts: list[Any], values: Any, name: str) -> list[Any]:
    if values is None or np.isscalar(values):
        return [values] * len(parts)
    own = _split(values) if is_dask(values) else _split_local(parts, values, name)
    if len(own) != len(parts):
        raise ValueError(
            f"The partitions of X and {name} do not line up: X has "
            f"{len(parts)} and {name} has {len(own)}. {_ADVICE}"
        )
    return own


def _split_local(parts: list[Any], values: Any, name: str) -> list[Any]:
    dask, column = import_extra("dask", "dask", "Dask"), as_column(values, name)
    ends = np.cumsum(dask.compute(*map(dask.delayed(_length), parts))).tolist()
    if ends[-1] != column.n_rows:
        raise ValueError(
            f"X has {ends[-1]} rows and {name} has {column.n_rows}. Pass one "
            f"value of {name} for each row of X."
        )
    data = getattr(column.data, "iloc", column.data)
    return [data[start:stop] for start, stop in zip([0, *ends], ends, strict=False)]


def _split(collection: Any) -> list[Any]:
    # Optimised apart, X and y could each be fused into other partitions.
    if hasattr(collection, "rechunk"):
        whole_rows = collection.rechunk(dict.fromkeys(range(1, collection.ndim), -1))
        return list(whole_rows.to_delayed(optimize_graph=False).ravel())
    return list(collection.to_delayed(optimize_graph=False))
