"""Write the API reference from the docstrings. Usage: python docs/make_api.py."""

import inspect
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import skidm

INTRO = """# API reference

Every name here is imported from `skidm`. Information is in nats, and the
[glossary](glossary.md) explains the terms. The selector and the encoder also have
scikit-learn's `fit_transform` and `set_output`, and the selector has `get_support` and
`get_feature_names_out`. These pages are made from the docstrings, by
`python docs/make_api.py`."""

# The file, the title and the names of each page.
PAGES = {
    "selector": ("The selector", ["RobustMISelector", "robust_mutual_info"]),
    "encoder": ("The encoder", ["TableEncoder"]),
    "tree": ("The tree", ["RobustChowLiuTree"]),
    "displays": (
        "Displays",
        [
            "MutualInfoDisplay",
            "SelectionPathDisplay",
            "ContingencyDisplay",
            "TreeDisplay",
        ],
    ),
    "stability": ("Stability", ["selection_frequency", "SelectionFrequency"]),
    "counts": (
        "Functions on counts",
        [
            "mutual_info_interval",
            "mutual_info_credible_interval",
            "mutual_info_pvalue",
            "conditional_mutual_info_interval",
            "expected_mutual_info",
            "mutual_info_variance",
            "chance_mutual_info",
            "entropy_interval",
            "entropy_credible_interval",
            "expected_entropy",
            "Interval",
            "CredibleInterval",
        ],
    ),
    "bounds": ("Bounds for your own statistics", ["bounds"]),
    "credible": ("Credible sets", ["credible"]),
}


def is_method_or_property(member: Any) -> bool:
    """Tell these from a class's plain values, which have their type's docstring."""
    return inspect.isroutine(member) or isinstance(member, property)


def members(name: str, member: Any) -> dict[str, Any]:
    """Return an object and its public members, each by its dotted name."""
    inner = []
    if inspect.ismodule(member):
        inner = member.__all__
    elif inspect.isclass(member):
        bases = [each for each in member.__mro__ if each.__module__.startswith("skidm")]
        keys = dict.fromkeys(key for each in bases for key in vars(each))
        own = [key for key in keys if not key.startswith(("_", "set_"))]
        inner = [key for key in own if is_method_or_property(getattr(member, key))]
    found = {name: member}
    for key in inner:
        found |= members(f"{name}.{key}", getattr(member, key))
    return found


def objects_on(page: str) -> dict[str, Any]:
    """Return all that a page describes."""
    found = {}
    for name in PAGES[page][1]:
        found |= members(name, getattr(skidm, name))
    return found


ADDRESSES = {
    name: f"{page}.md#{name.replace('.', '').lower()}"
    for page in PAGES
    for name in objects_on(page)
}


def link(name: str, source: str) -> str:
    """Link to a name that the docstring of `source` mentions, if it is skidm's."""
    if name.startswith(("sklearn.", "scipy.")):
        return f"`{name}`"
    sibling = f"{source.rpartition('.')[0]}.{name}"
    address = ADDRESSES.get(sibling) or ADDRESSES[name.removeprefix("skidm.")]
    return f"[`{name}`]({address})"


def signature(function: Any) -> str:
    """Return a signature without annotations and without self."""
    parameters = [
        each.replace(annotation=each.empty)
        for each in inspect.signature(function).parameters.values()
        if each.name != "self"
    ]
    return str(inspect.Signature(parameters))


def list_items(title: str, body: str, source: str) -> Iterator[str]:
    """Yield a line for each entry of a numpydoc section."""
    for head, rest in re.findall(r"^(\S.*)\n?((?: .*\n?|\n)*)", body, re.MULTILINE):
        text = " ".join(rest.split())
        if title == "References":
            yield f"- {head.partition('] ')[2]} {text}".rstrip()
        elif title == "See Also":
            name, _, start = head.partition(" : ")
            yield f"- {link(name, source)}: {start} {text}".rstrip()
        else:
            yield f"- `{head}`: {text}"


def describe(name: str, member: Any) -> Iterator[str]:
    """Yield the paragraphs on a module, class, function or property."""
    yield f"{'#' * (2 + name.count('.'))} {name}"
    if callable(member):
        yield f"`{name.rpartition('.')[2]}{signature(member)}`"
    docstring = inspect.getdoc(member).replace("``", "`")
    summary, *sections = re.split(
        r"\n*^([\w ]+)\n-{3,}\n", docstring, flags=re.MULTILINE
    )
    yield summary
    for title, body in zip(sections[::2], sections[1::2], strict=True):
        if title == "Examples":
            yield f"```pycon\n{body}\n```"
        else:
            yield f"**{title}**"
            yield "\n".join(list_items(title, body, name))


def render() -> dict[str, str]:
    """Return the text of the index and of each page, by its path within docs/."""
    index = [INTRO]
    pages = {"api.md": index}
    for page, (title, names) in PAGES.items():
        rows = ["| Name | Purpose |", "|---|---|"]
        for name in names:
            purpose = inspect.getdoc(getattr(skidm, name)).partition("\n")[0]
            rows.append(f"| [`{name}`](api/{ADDRESSES[name]}) | {purpose} |")
        index += [f"## {title}", "\n".join(rows)]
        parts = [f"# {title}", "Part of the [API reference](../api.md)."]
        for name, member in objects_on(page).items():
            parts += describe(name, member)
        pages[f"api/{page}.md"] = parts
    return {path: "\n\n".join(parts) + "\n" for path, parts in pages.items()}


if __name__ == "__main__":
    for path, text in render().items():
        (Path(__file__).parent / path).write_text(text, encoding="utf-8")
