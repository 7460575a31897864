"""Every kind of table that users can pass, for the fixtures in conftest.py."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
from scipy import sparse


@dataclass(frozen=True)
class Kind:
    """`make` turns a pandas frame into this kind. Only frames keep names and dtypes."""

    name: str
    make: Callable
    is_frame: bool = True
    is_lazy: bool = False
    on_cluster: bool = False

    def __str__(self):
        return self.name


def cells(table):
    """Return the columns of any table as lists, with None for a missing value."""
    table = table.compute() if type(table).__module__.startswith("dask") else table
    if isinstance(table, pd.DataFrame):
        columns = [each.tolist() for _, each in table.items()]
    elif isinstance(table, pl.DataFrame):
        columns = [each.to_list() for each in table]
    elif isinstance(table, pa.Table | pa.RecordBatch):
        columns = [each.to_pylist() for each in table.columns]
    else:
        dense = table.toarray() if sparse.issparse(table) else np.asanyarray(table)
        columns = dense.T.tolist()
    return [[None if pd.isna(v) is True else v for v in each] for each in columns]


def names_of(frame):
    is_arrow = isinstance(frame, pa.Table | pa.RecordBatch)
    return list(frame.schema.names if is_arrow else frame.columns)


def _arrow(frame):
    return pa.Table.from_pandas(frame, preserve_index=False).replace_schema_metadata()


def _chunked(frame):
    table = _arrow(frame)
    return pa.concat_tables([table[:0], table[:3], table[3:]])


def _batch(frame):
    table = _arrow(frame)
    columns = [each.combine_chunks() for each in table.columns]
    return pa.RecordBatch.from_arrays(columns, schema=table.schema)


def _polars(frame):
    table = pl.from_arrow(_chunked(frame), rechunk=False)
    table.columns = list(frame.columns)  # from_arrow replaces an empty name
    return table


def _dask_frame(frame):
    import dask.dataframe as dd

    return dd.from_pandas(frame.reset_index(drop=True), npartitions=3)


def _dask_array(frame):
    import dask.array as da

    return da.from_array(frame.to_numpy(), (-(-len(frame) // 3), 2))


KINDS = [
    Kind("numpy", pd.DataFrame.to_numpy, is_frame=False),
    Kind("list", lambda frame: frame.to_numpy().tolist(), is_frame=False),
    Kind("sparse", lambda frame: sparse.csr_array(frame.to_numpy()), is_frame=False),
    Kind("pandas", pd.DataFrame.copy),
    Kind("pandas-nullable", lambda frame: frame.convert_dtypes()),
    Kind("pandas-arrow", lambda f: _arrow(f).to_pandas(types_mapper=pd.ArrowDtype)),
    Kind("polars", _polars),
    Kind("arrow-table", _chunked),
    Kind("arrow-batch", _batch),
    Kind("dask-frame", _dask_frame, is_lazy=True),
    Kind("dask-array", _dask_array, is_frame=False, is_lazy=True),
]
ON_CLUSTER = [
    replace(each, name=f"{each}-cluster", on_cluster=True)
    for each in KINDS
    if each.is_lazy
]
