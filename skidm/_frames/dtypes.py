"""Describe dtypes in built-in values, which mean the same in every library.

A description is a dict. Its "name" is that of a NumPy number or "bool", or one of:

=========== ===================================================================
name        other keys
=========== ===================================================================
datetime    "unit", and "zone" if it has one
date
period      "freq"
duration    "unit"
time        "unit"
decimal     "precision", "scale"
string      "is_large" for Arrow's wide offsets
binary      the same
interval    "closed", and "values": the dtype of the ends
category    "categories", "ordered", and "values": the dtype of the categories
dictionary  none: categories that the dtype does not list
null        none: every value is missing
object      "nested", if the cells are lists or structs: see below
any         none: whatever suits the values
=========== ===================================================================

"storage" tells pandas' variants of a dtype apart. "nested" is a description too:

=========== ===================================================================
list        "values", and "size" if it is fixed or "is_large"
struct      "fields": the dtype of each, by name
map         "keys", "values"
any         none: the containers are Python's own
=========== ===================================================================
"""

from typing import Any, TypeAlias

import numpy as np

Dtype: TypeAlias = dict[str, Any]

ANY: Dtype = {"name": "any"}
UNITS = ("s", "ms", "us", "ns")
_BY_KIND = {"U": "string", "T": "string", "S": "binary"}


def describe_numpy(dtype: np.dtype[Any]) -> Dtype:
    """Describe one of NumPy's dtypes."""
    if dtype.kind in "biuf":
        return {"name": dtype.name}
    if dtype.kind in "mM":
        name = "datetime" if dtype.kind == "M" else "duration"
        return {"name": name, "unit": np.datetime_data(dtype)[0]}
    return {"name": _BY_KIND.get(dtype.kind, "object")}


def is_number(dtype: Dtype) -> bool:
    """Tell whether this is a type of integers or floats."""
    return bool(dtype["name"].rstrip("0123456789") in ("int", "uint", "float"))


def promote(first: Dtype, second: Dtype) -> Dtype:
    """Return a dtype for the values of both."""
    names = first["name"], second["name"]
    if first == second or names[1] == "null":
        return dict(first)
    if names[0] == "null":
        return dict(second)
    if "category" in names:
        return _unite_categories(first, second)
    if is_number(first) and is_number(second):
        return first | second | {"name": _wider_number(*names)}
    if names == ("object", "object"):
        return first | second
    if names[0] != names[1]:
        return {"name": "object"} if "object" in names else dict(ANY)
    if "unit" in first:
        finer = np.promote_types(f"m8[{first['unit']}]", f"m8[{second['unit']}]")
        zone = {} if first.get("zone") == second.get("zone") else {"zone": "UTC"}
        return second | {"unit": np.datetime_data(finer)[0]} | zone
    if names[0] == "decimal":
        scale = max(first["scale"], second["scale"])
        digits = max(each["precision"] - each["scale"] for each in (first, second))
        return second | {"precision": digits + scale, "scale": scale}
    return dict(ANY if names[0] in ("period", "interval") else second)


def _wider_number(first: str, second: str) -> str:
    if "int128" in first or "int128" in second:
        return "float64" if "float" in first + second else "int128"
    wider = np.promote_types(first, second).name
    # NumPy unites uint64 and signed integers as floats, which round them.
    return "int64" if "float" in wider and "float" not in first + second else wider


def _unite_categories(first: Dtype, second: Dtype) -> Dtype:
    if first["name"] != second["name"]:
        return dict(first if first["name"] == "category" else second)
    for each in (first, second):
        if "categories" not in each:
            return dict(each)
    if not first["categories"] or not second["categories"]:
        return dict(first if first["categories"] else second)
    values = promote(first["values"], second["values"])
    old = first["categories"]
    new = second["categories"]
    listed = new if set(old) < set(new) else list(dict.fromkeys(old + new))
    ordered = first["ordered"] and second["ordered"]
    return second | {"categories": listed, "ordered": ordered, "values": values}
