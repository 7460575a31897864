"""Write docs/api.md from the docstrings. Usage: python docs/make_api.py."""

import inspect
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import skidm

INTRO = """# API reference

Made from the docstrings by `python docs/make_api.py`. Information is in nats. The
selector also has scikit-learn's `fit_transform`, `get_support`,
`get_feature_names_out` and `set_output`."""


def signature(function: Any) -> str:
    """Return a signature without annotations and without self."""
    parameters = [
        each.replace(annotation=each.empty)
        for each in inspect.signature(function).parameters.values()
        if each.name != "self"
    ]
    return str(inspect.Signature(parameters))


def markdown(docstring: str) -> Iterator[str]:
    """Yield the paragraphs of a numpydoc docstring."""
    summary, *sections = re.split(
        r"\n*^([\w ]+)\n-{3,}\n", docstring, flags=re.MULTILINE
    )
    yield summary.replace("``", "`")
    for title, body in zip(sections[::2], sections[1::2], strict=True):
        if title == "Examples":
            yield f"```pycon\n{body}\n```"
            continue
        entries = re.findall(
            r"^(\S.*)\n((?: .*\n?)*)", body.replace("``", "`"), re.MULTILINE
        )
        yield f"**{title}**"
        yield "\n".join(
            f"- `{head}`: {' '.join(text.split())}" for head, text in entries
        )


def describe(name: str, member: Any, depth: int) -> Iterator[str]:
    """Yield the section of a module, class or function, and those of its members."""
    yield f"{'#' * depth} {name}"
    if callable(member):
        yield f"`{name.rpartition('.')[2]}{signature(member)}`"
    yield from markdown(inspect.getdoc(member) or "")
    if inspect.ismodule(member):
        inner = member.__all__
    elif inspect.isclass(member):
        bases = [each for each in member.__mro__ if each.__module__.startswith("skidm")]
        keys = dict.fromkeys(key for each in bases for key in vars(each))
        own = [key for key in keys if not key.startswith(("_", "set_"))]
        inner = [key for key in own if inspect.getdoc(getattr(member, key))]
    else:
        inner = []
    for key in inner:
        yield from describe(f"{name}.{key}", getattr(member, key), depth + 1)


def render() -> str:
    """Return the whole page."""
    sections = [
        part
        for name in skidm.__all__
        for part in describe(name, getattr(skidm, name), 2)
    ]
    return "\n\n".join([INTRO, *sections]) + "\n"


if __name__ == "__main__":
    Path(__file__).with_name("api.md").write_text(render(), encoding="utf-8")
