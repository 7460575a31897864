"""Read from a collection's recipe what each step does to the order of its rows.

Dask has no function for this, so its internal names are read here, and only here. A
step keeps the order only if it is listed as doing so. Whatever Dask renames or adds
therefore raises a doubt.
"""

import operator
import re
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from dask.base import tokenize
from dask.core import flatten, get_dependencies

from .alignment import Effect, Lineage, Step
from .collections import has_dask_index, skidm_row_wise

# The expressions of frames, by their classes or the bases of those.
_READS = "FromPandas FromArray FromMap ReadParquet FusedIO Timeseries"
_SAME_ROWS = "Elemwise UFuncElemwise Categorize GetDummies ConcatIndexed"
_SAME_ORDER = """Filter Query DropnaFrame DropnaSeries Loc LocSlice Partitions
    BlockwiseHead BlockwiseTail StackPartition RepartitionToFewer RepartitionToMore
    RepartitionSize SetIndexBlockwise CumulativeBlockwise CumulativeFinalize
    ConcatUnindexed"""
_SHUFFLES = "DiskShuffle P2PShuffle HashJoinP2P"
_MOVES = """ShuffleBase Merge Sample SortValuesBlockwise SortIndexBlockwise
    StackPartitionInterleaved"""
# The other inputs of these are masks, lookups, or values aligned to the first.
_FIRST_INPUT = "Assign Filter Loc Merge Isin Map Where Mask Fillna"

# The tasks of arrays, and of frames whose expressions are gone.
_READING_TASKS = re.compile(
    r"(original-)?(array|from-zarr)|from-npy-stack|fromarray|frompandas|arange|linspace"
    r"|(ones|zeros|full)(_like)?|(read-csv|read_?parquet\w*)(-fused(-parq)?)?"
    r"|random(_sample)?|(standard_)?normal|uniform|randint|integers|binomial|poisson"
)
_KEEPING_TASKS = re.compile(
    r"getitem(_variadic)?|shuffle-(split|sorter|taker)|rechunk-\w+|reshape|concatenate"
    r"|stack|from-value|from-dask-array|fromdelayed|values|_to_string_dtype|astype"
    r"|assign|drop_by_shallow_copy|dropna|fillna|query|rename|replace|to_frame|where"
    r"|clip|round|isin|isna|notnull|between|mask|map|apply|reset_index|get_dummies"
    r"|_categorize_block|Drop|Rename(Frame|Series)|sum|any|all|(chunk_)?(min|max)"
    r"|(csr|csc|coo)_(matrix|array)|asarray|read_json_chunk"
    r"|(mean|moment)_chunk|\w+-(partial|aggregate)"
)


def lineage_of(collection: Any) -> Lineage:
    """Return the steps behind a frame, series or array that bear on its order."""
    try:
        if not has_dask_index(collection):
            return Lineage(frozenset(_task_steps(collection)))
        lowered = collection.expr.lower_completely()  # as it will run
        steps = [step for each in _row_path(lowered) for step in _steps(each)]
        return Lineage(frozenset(steps), _anchor(lowered))
    except (AttributeError, LookupError, TypeError, ValueError):
        return Lineage(frozenset([Step(Effect.HIDDEN, str(id(collection)))]))


def shuffled_partitions(graph: Mapping[Any, Any]) -> set[Any]:
    """Return the tasks that collect a shuffle's rows in the order of their arrival."""
    barriers = {
        key
        for key in graph
        if _is_barrier(key)
        # An array's rechunking has a barrier too, and keeps the order.
        and not any("rechunk" in _name(each) for each in get_dependencies(graph, key))
    }
    if not barriers:
        return set()
    return {key for key in graph if barriers & get_dependencies(graph, key)}


def splits_csv_files(frame: Any) -> bool:
    """Tell whether a CSV file is read in blocks, which get the first one's header."""
    for source in _row_path(frame.expr):
        if _is(source, "FromMap") and "csv" in str(source.operand("label")):
            blocks = source.operand("iterables")[-1]
            if not all(is_first for *_, is_first, _is_last in blocks):
                return True
    return False


def regroups_files(array: Any) -> bool:
    """Tell whether Dask has joined Parquet files, by how few columns are needed."""
    tasks = dict(array.__dask_graph__()).items()
    names = {name for each in tasks for name in _operations(*each)}
    return any("parquet" in name and "-fused" in name for name in names)


def _is(expression: Any, *names: str) -> bool:
    classes = " ".join(names).split()
    return any(each.__name__ in classes for each in type(expression).__mro__)


def _row_inputs(expression: Any) -> list[Any]:
    """Return the inputs that a step takes its rows from."""
    if _is(expression, "Fused"):
        return list(expression.exprs[:1])
    if _is(expression, "FromDelayed"):
        return []
    inputs = list(expression.dependencies())
    if _is(expression, _FIRST_INPUT, "CumulativeFinalize"):
        return inputs[:1]
    if _is(expression, "Concat", "ConcatIndexed", "ConcatUnindexed"):
        return inputs
    most = max((each.ndim for each in inputs), default=0)  # the others are broadcast
    return [each for each in inputs if each.ndim == most]


def _row_path(expression: Any) -> Iterator[Any]:
    seen = set()
    waiting = [expression]
    while waiting:
        if (each := waiting.pop())._name not in seen:
            seen.add(each._name)
            yield each
            waiting += _row_inputs(each)


def _keeps_each_row(expression: Any) -> bool:
    if _is(expression, "MapPartitions"):
        return bool(expression._name.startswith(skidm_row_wise.__name__))
    return _is(expression, _SAME_ROWS, "Fused")


def _anchor(expression: Any) -> str:
    """Name the earliest step whose rows these are, one for one."""
    while _keeps_each_row(expression) and len(inputs := _row_inputs(expression)) == 1:
        expression = inputs[0]
    return str(expression._name)


def _steps(expression: Any) -> Iterator[Step]:
    name = expression._name
    is_merge = _is(expression, "Merge")
    if _is(expression, "ResetIndex") or (is_merge and not expression.right_index):
        yield Step(Effect.RENUMBERS, name)
    if _is(expression, "FromGraph"):
        yield from _task_steps(expression)
    elif _is(expression, "FromDelayed"):
        for delayed in expression.dependencies()[0].operands:
            yield from _task_steps(delayed)
    elif _is(expression, "FromPandas"):
        yield _from_pandas(expression)
    elif _is(expression, _READS):
        yield Step(Effect.READS, name)
    elif _is(expression, _SHUFFLES):
        yield Step(Effect.SHUFFLES, name)
    elif _is(expression, _MOVES) and not _is_lookup(expression):
        yield Step(Effect.MOVES, name)
    elif not (_keeps_each_row(expression) or _keeps_order(expression)):
        yield Step(Effect.UNKNOWN, name)


def _is_lookup(expression: Any) -> bool:
    """Tell whether a merge leaves the rows of its left side where they are."""
    return bool(
        _is(expression, "BlockwiseMerge")
        and expression.how in ("left", "inner", "leftsemi")
        and expression.left.npartitions >= expression.right.npartitions
    )


def _keeps_order(expression: Any) -> bool:
    if _is(expression, "RepartitionDivisions"):
        # It cuts by label, and only from_pandas promises that the labels are sorted.
        sources = (each for each in _row_path(expression) if not _row_inputs(each))
        return all(_is(each, "FromPandas FromArray") for each in sources)
    # Not by its bases: a subclass may do more.
    return type(expression).__name__ in _SAME_ORDER.split() or _is_lookup(expression)


def _from_pandas(expression: Any) -> Step:
    index = expression.operand("frame").index
    if index.is_monotonic_increasing or not expression.operand("sort"):
        return Step(Effect.READS, expression._name, index)
    # Named by the index, since X and y with one index are sorted alike.
    return Step(Effect.SORTS, tokenize(index.to_numpy()), index.sort_values())


def _name(key: Any) -> str:
    return str(key[0] if isinstance(key, tuple) else key)


def _is_barrier(key: Any) -> bool:
    return _name(key).startswith(("barrier-", "shuffle-barrier-"))


def _task_steps(collection: Any) -> Iterator[Step]:
    graph = dict(collection.__dask_graph__())
    shuffled = shuffled_partitions(graph)
    converted: dict[str, list[Any]] = {}
    waiting = list(flatten(collection.__dask_keys__()))
    seen = set(waiting)
    while waiting:
        key = waiting.pop()
        name = _name(key)
        inputs = get_dependencies(graph, key)
        if key in shuffled:
            yield Step(Effect.SHUFFLES, name)
        elif name.startswith("taskshuffle-"):
            yield Step(Effect.MOVES, name)
        elif name.startswith("frompandas-") and not inputs:
            converted.setdefault(name, []).append(key)
        elif not _is_known(key, graph[key], bool(inputs)):
            yield Step(Effect.HIDDEN, name)
        elif not inputs:
            yield Step(Effect.READS, name)
        if "-tree-" not in name:  # a reduction, which a shuffle before it cannot move
            waiting += inputs - seen
            seen |= inputs
    for name, keys in converted.items():
        index = _index_of([graph[key] for key in sorted(keys)])
        yield Step(Effect.MAY_SORT, name, index)


def _is_known(key: Any, task: Any, has_inputs: bool) -> bool:
    if has_inputs and (_is_alias(task) or _is_barrier(key)):
        return True
    names = _operations(key, task)
    if not has_inputs and isinstance(key, str) and len(names) == 1:
        return True  # the user's own data, or a delayed function that reads it
    reads = set(filter(_READING_TASKS.fullmatch, names))
    # A persisted result has the name of its last step, and no inputs.
    return bool(has_inputs or reads) and all(map(_keeps, set(names) - reads))


def _is_alias(task: Any) -> bool:
    is_key = isinstance(task[0] if isinstance(task, tuple) else task, str)
    return is_key or _is(task, "Alias")


def _operations(key: Any, task: Any) -> list[str]:
    """Name what a task does, or each of the tasks that were fused into it."""
    function = getattr(getattr(task, "func", None), "__qualname__", "")
    if function == "_execute_subgraph":
        return [name for each in task.args[0].items() for name in _operations(*each)]
    name = re.sub("(-[0-9a-f]{4,})+$", "", _name(key))  # without its hash
    if function == "apply_and_enforce" and name != "values":
        return [function]  # a function of the user's, whatever they have called it
    # Many steps have a method of that name, so their class tells them apart.
    return [function.partition(".")[0] if name == "operation" else name]


def _keeps(name: str) -> bool:
    is_elementwise = isinstance(vars(np).get(name), np.ufunc) or hasattr(operator, name)
    is_ours = name == skidm_row_wise.__name__
    return is_elementwise or is_ours or bool(_KEEPING_TASKS.fullmatch(name))


def _index_of(tasks: list[Any]) -> Any:
    """Return the index of partitions that lie in the graph, or else None."""
    parts = [each.value if _is(each, "DataNode") else each for each in tasks]
    if not all(_is(each, "DataFrame", "Series") for each in parts):
        return None
    return parts[0].index.append([each.index for each in parts[1:]])
