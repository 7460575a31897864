"""Pair the partitions of X with those of y and the weights."""

from typing import Any

import numpy as np
from scipy import sparse

from .._checks import import_extra
from .lazy import is_dask, is_dask_array
from .wrapping import as_targets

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
        if (
            values is not None
            and not np.isscalar(values)
            and _length(values) != _length(X)
        ):
            raise ValueError(
                f"The partitions of X and {name} do not line up: partition {index} has "
                f"{_length(X)} rows in X and {_length(values)} in {name}. {_ADVICE}"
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
    dask, column = import_extra("dask", "dask", "Dask"), as_targets(values, name)
    ends = np.cumsum(dask.compute(*map(dask.delayed(_length), parts))).tolist()
    if ends[-1] != column.n_rows:
        raise ValueError(
            f"X has {ends[-1]} rows and {name} has {column.n_rows}. Pass one "
            f"value of {name} for each row of X."
        )
    data = column.data.iloc if column.library == "pandas" else column.data
    data = data.tocsr() if sparse.issparse(data) else data
    return [data[start:stop] for start, stop in zip([0, *ends], ends, strict=False)]


def _split(collection: Any) -> list[Any]:
    # Optimised apart, X and y could each be fused into other partitions.
    if is_dask_array(collection):
        whole_rows = collection.rechunk(dict.fromkeys(range(1, collection.ndim), -1))
        return list(whole_rows.to_delayed(optimize_graph=False).ravel())
    return list(collection.to_delayed(optimize_graph=False))
