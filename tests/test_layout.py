"""Each part of the package imports only those before it, as docs/code-map.md says."""

import ast
from graphlib import TopologicalSorter
from pathlib import Path

import skidm

PACKAGE = Path(skidm.__file__).parent
ORDER = [
    *("_validation", "_results", "_parallel", "_persistence", "_plotting"),
    *("_smallest_set", "bounds", "credible"),
    *("_stats", "_frames", "_levels", "_counting", "_dask", "_targets", "_base"),
    *("_selection", "_tree", "_table_encoder", "_pickle_v0", "_pickle_v1"),
]


def name_of(path):
    return ".".join(path.relative_to(PACKAGE).with_suffix("").parts)


MODULES = {name_of(path) for path in PACKAGE.rglob("*.py*") if path.suffix != ".pyc"}


def imports_of(path):
    """Yield the modules that a file imports, also in functions and for typing."""
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom) and node.level:
            start = name_of(path).split(".")[: -node.level]
            source = ".".join(filter(None, [*start, node.module]))
            named = {f"{source}.{each.name}".lstrip(".") for each in node.names}
            yield from ({source} | named) & MODULES


GRAPH = {
    name_of(path): set(imports_of(path))
    for path in PACKAGE.rglob("*.py")
    if path.name != "__init__.py"
}


def place(module):
    return ORDER.index(module.partition(".")[0])


def test_a_folder_imports_only_those_before_it():
    assert "_counting.fit" in GRAPH["_base"]
    upward = [(a, b) for a in GRAPH for b in GRAPH[a] if place(b) > place(a)]
    assert upward == []


def test_no_files_import_each_other_in_a_circle():
    assert set(TopologicalSorter(GRAPH).static_order()) >= set(GRAPH)
