"""HTML in which all text is escaped unless it was made here, and the page's style."""

from collections.abc import Iterable, Sequence
from html import escape
from typing import Any

from .._plotting import BLUE, shorten

_NAME_LENGTH = 80
# The page loads nothing and runs nothing, and tells the browser to hold it to that.
_POLICY = "default-src 'none'; style-src 'unsafe-inline'"
_STYLE = """
* { box-sizing: border-box; print-color-adjust: exact;
    -webkit-print-color-adjust: exact }
body { font: 15px/1.5 system-ui, sans-serif; color: #1c2430; background: #fff;
    max-width: 62rem; margin: 0 auto; padding: 1.5rem 1.25rem 3rem;
    overflow-wrap: anywhere }
h1 { font-size: 1.5rem; line-height: 1.35; font-weight: 400; margin: .3rem 0 .8rem }
h2 { font-size: 1.15rem; margin: 2rem 0 .4rem; padding-top: .8rem;
    border-top: 1px solid #d8dde4; break-after: avoid }
h3 { font-size: 1rem; margin: 1rem 0 .2rem; break-after: avoid }
h2 + p { break-after: avoid }
p { margin: .4rem 0; max-width: 48rem }
h1 bdi, p > bdi, li > bdi { font-weight: 650 }
small, .quiet { color: #58626f; font-size: .87rem; font-weight: 400 }
.alert { background: #fdf3e3; border-left: 4px solid #d55e00; padding: .5rem .8rem;
    max-width: none }
.flag { background: #b84a00; color: #fff; border-radius: 3px; padding: 0 .35em;
    font-size: .78rem; font-weight: 600; white-space: nowrap; margin-left: .4em }
table { border-collapse: collapse; width: 100%; margin: .5rem 0 }
th, td { text-align: left; padding: .25rem .7rem .25rem 0; vertical-align: baseline }
thead th { color: #58626f; font-size: .8rem; font-weight: 600; overflow-wrap: normal }
tbody tr { border-top: 1px solid #edf0f3; break-inside: avoid }
.number { text-align: right; white-space: nowrap; font-variant-numeric: tabular-nums }
.ranking td { vertical-align: middle }
.ranking td:first-child { font-weight: 600; width: 24% }
.ranking td:nth-child(2) { width: 32% }
.ranking td:nth-child(n+3) { overflow-wrap: normal }
.ranking .track { background: none }
.ranking td:nth-child(3) { padding-right: 1.5rem }
.ranking .out td { color: #58626f; font-weight: 400 }
.ranking .cut { border-top: 2px dashed #1c2430 }
.track { position: relative; height: 1.05rem; background: #f1f3f6 }
.track i { position: absolute; top: 0; bottom: 0; background: BLUE }
.track .pale { background: #b9d7ea }
.track .all { top: -3px; bottom: -3px; border-left: 1px dashed #1c2430 }
.track .dot { top: 50%; width: 10px; height: 10px; margin: -5px; border-radius: 50% }
.out .track i { background: #9aa3ae }
.out .track .pale { background: #d8dde4 }
.cards { display: grid; gap: .9rem; margin-top: .8rem;
    grid-template-columns: repeat(auto-fill, minmax(min(24rem, 100%), 1fr)) }
figure { margin: 0; padding: .6rem .8rem; border: 1px solid #d8dde4;
    border-radius: 6px; break-inside: avoid }
figcaption > bdi { font-weight: 650 }
figcaption small { display: block }
figure table { font-size: .82rem; margin: .1rem 0 0 }
figure tbody tr { border: 0 }
figure td, figure th { padding: 2px .45rem 2px 0; vertical-align: middle }
figure td:first-child { width: 36% }
figure td:nth-child(2) { width: 44% }
figure td:last-child { color: #58626f }
.key { display: inline-block; margin-right: .7em }
.key i { display: inline-block; width: .75em; height: .75em; margin-right: .25em }
.wide { overflow-x: auto }
.wide table { font-size: .85rem; min-width: 44rem }
.wide td:first-child { min-width: 9rem }
.pairs td:first-child { width: 42% }
.flags td:first-child { width: 30%; font-weight: 600 }
.flags .flag { margin: 0 .5em 0 0 }
summary { cursor: pointer; color: BLUE }
@media screen and (max-width: 40rem) {
  body { padding: 1rem .8rem }
  h1 { font-size: 1.2rem }
  .ranking tr { display: grid; grid-template-columns: 38% 1fr 3.8rem;
      align-items: center }
  .ranking tr > :nth-child(n) { width: auto }
  .ranking td:nth-child(n+4) { padding-top: 0; font-size: .8rem; color: #58626f }
  .ranking td:nth-child(3) { padding-right: 0 }
  figure td:first-child { width: 46% }
  .ranking td:nth-child(5) { grid-column: span 2 }
  .ranking th:nth-child(n+4), .ranking th:nth-child(3) { display: none }
  .ranking th:nth-child(2) { grid-column: span 2 }
}
@media print {
  html { font-size: 13px }
  body { font-size: 12px; padding: 0; max-width: none }
  .wide { overflow: visible }
  details::details-content { content-visibility: visible }
}
""".replace("BLUE", BLUE)


class Html(str):
    """Markup. Any other value is text, and is escaped where it joins some."""


def join(parts: Iterable[Any], separator: str = "") -> Html:
    """Join markup and text."""
    return Html(
        separator.join(p if isinstance(p, Html) else escape(str(p)) for p in parts)
    )


def tag(element: str, *children: Any, kind: str = "", style: str = "") -> Html:
    """Return an element. `kind` is its class."""
    given = {"class": kind, "style": style}
    attributes = "".join(f' {k}="{escape(v)}"' for k, v in given.items() if v)
    return Html(f"<{element}{attributes}>{join(children)}</{element}>")


def name(label: Any) -> Html:
    """Return a user's label, which cannot turn the direction of the text around it."""
    return tag("bdi", shorten(label, _NAME_LENGTH))


def row(
    *cells: Any, kind: str = "", numbers: Sequence[int] = (), cell: str = "td"
) -> Html:
    """Return a row of a table. The cells at `numbers` are set flush right."""
    own = (tag(cell, c, kind="number" * (k in numbers)) for k, c in enumerate(cells))
    return tag("tr", *own, kind=kind)


def table(
    headings: Sequence[str],
    rows: Iterable[Html],
    kind: str = "",
    numbers: Sequence[int] = (),
) -> Html:
    """Return a table of rows under headings."""
    head = tag("thead", row(*headings, numbers=numbers, cell="th"))
    return tag("table", head, tag("tbody", join(rows, "\n")), kind=kind)


def bar(start: float, end: float, kind: str = "", colour: str = "") -> Html:
    """Return a bar between two shares of a track's length."""
    start = min(max(start, 0), 1)
    style = f"left:{start:.1%};width:{max(min(end, 1) - start, 0):.1%}"
    return tag("i", kind=kind, style=style + f";background:{colour}" * bool(colour))


def mark(place: float, kind: str) -> Html:
    """Return a dot or a line at a share of a track's length."""
    return tag("i", kind=kind, style=f"left:{place:.1%}")


def track(*marks: Html) -> Html:
    """Return the strip that bars lie on."""
    return tag("div", *marks, kind="track")


def document(title: str, sections: Iterable[Html]) -> str:
    """Return a whole page."""
    lines = [
        '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">',
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        tag("title", title),
        f"<style>{_STYLE}</style>\n</head>\n<body>",
        *sections,
        "</body>\n</html>\n",
    ]
    return "\n".join(lines)
