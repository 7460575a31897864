"""`to_html`, as parsed text and in a browser."""

import gzip
import html
import json
import os
import pickle
import re
import shutil
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from browser import run_chromium
from helpers import graded, noisy_copy, scored, untidy
from hypothesis import given
from hypothesis import strategies as st
from sklearn.exceptions import NotFittedError

from skidm import RobustMISelector

OWN_TAGS = set(
    "body section h1 h2 p bdi small span table thead tbody tr th td div i figure "  # noqa: SIM905
    "figcaption ul li code details summary".split()
)
MARKUP = ["<script>alert(1)</script>", '"><img src=x>', "a &amp; b", "</table><h1>"]
STORED = sorted(Path(__file__).parents[1].glob("storage/format*/selector_*.pkl.gz"))


def body_of(selector):
    """Parse the page strictly, and check that it has no element but its own."""
    page = selector.to_html()
    body = ElementTree.fromstring(page[page.index("<body>") : page.index("</html>")])
    assert {each.tag for each in body.iter()} <= OWN_TAGS
    assert {key for each in body.iter() for key in each.attrib} <= {"class", "style"}
    assert not any("nan" in each.get("style", "") for each in body.iter())
    return body


def text_of(element):
    return "".join(element.itertext())


def rows_of(element):
    return [list(map(text_of, each)) for each in element.iterfind(".//tbody/tr")]


def section(body, title):
    (found,) = (each for each in body if each.findtext("h2", "").startswith(title))
    return found


def reasons(selector):
    rows = rows_of(section(body_of(selector), "Why"))
    return {name: why for why, names in rows for name in names.split(", ")}


def test_the_page_opens_with_the_answer_and_plots_a_crosstab(rng, tmp_path):
    X, y = untidy(rng)
    y = (y == "yes").rename("bought")
    selector = RobustMISelector(2).fit(X, y)
    body = body_of(selector)
    share = selector.summary().loc["word", "share"]
    assert text_of(body.find(".//h1")) == (
        "2 of 8 columns were selected for bought: word and category. The strongest, "
        f"word, removes {share:.0%} of the uncertainty about bought."
    )
    assert "holds labels and counts from the data" in text_of(body[0])
    rates = y.groupby(X["word"]).agg(["mean", "size"]).sort_values("mean")[::-1]
    expected = [[k, "", f"{m:.0%}", f"{n}"] for k, m, n in rates.itertuples()]
    assert rows_of(body.find(".//figure"))[:-1] == expected
    assert len(body.findall(".//figure")) == 2
    page = selector.to_html(tmp_path / "report.html")
    assert (tmp_path / "report.html").read_text(encoding="utf-8") == page
    assert "row 1" not in page
    assert "Chosen: k=2" in text_of(body)


def test_a_numeric_y_is_shown_by_its_median_in_few_steps(rng):
    x = rng.integers(40, size=20_000)
    y = pd.Series(1000 * np.exp(x / 20 + rng.normal(0, 0.3, len(x))))
    rows = rows_of(body_of(scored(x[:, None], y, n_bins=40)).find(".//figure"))
    assert len(rows) <= 10
    for steps, _, median, size in rows:
        own = y[pd.Series(x).between(*map(int, steps.split(" to ")))]
        assert float(median.replace(",", "")) == pytest.approx(own.median(), rel=0.03)
        assert size == f"{len(own):,}"


def test_each_column_that_is_left_out_has_its_reason(rng):
    X, y = untidy(rng)
    X = X.assign(twin=X["word"], empty=None)
    found = reasons(RobustMISelector(2, criterion="cmim").fit(X, y))
    assert set(found) == set(X) - {"word", "category"}
    assert found["twin"] == "Largely repeats word."
    assert found["id"].startswith("Looks like an ID")
    assert found["constant"] == "Has the same value in every row."
    assert found["empty"] == "Has no values."
    assert "Could be chance" in reasons(RobustMISelector(fdr=0.01).fit(X, y))["number"]
    assert "threshold" in reasons(RobustMISelector(threshold=0.2).fit(X, y))["flag"]
    assert "than the selected" in reasons(RobustMISelector(1).fit(X, y))["category"]


def test_noise_and_flags_are_pointed_out_at_the_top(rng):
    X, y = graded(rng, 200, (1, *[0] * 30))
    top = text_of(body_of(RobustMISelector(2).fit(X, y))[0])
    assert "x0 may give the target away" in top
    assert re.search(r"\nx[1-9]\d* could be here by chance", top)
    nothing = RobustMISelector(fdr=0.001, min_features=0).fit(X[:, 1:], y)
    assert "Of 30 columns, none was selected" in text_of(body_of(nothing))


@pytest.mark.filterwarnings("ignore:k=")
def test_each_fit_keeps_its_own_warnings_whatever_the_filters_and_threads(rng):
    X, y = graded(rng)
    with ThreadPoolExecutor(4) as pool:
        fits = list(pool.map(lambda k: RobustMISelector(k).fit(X, y), range(5, 13)))
    for k, selector in enumerate(fits, 5):
        body = body_of(pickle.loads(pickle.dumps(selector)))
        listed = [text_of(each).split()[0] for each in body.iter("li")]
        assert listed == [f"k={k}"] * (k > 5)
    assert "no warnings" in fits[-1].set_params(k=1).fit(X, y).to_html()


@pytest.mark.parametrize("criterion", ["mi", "cmim", "jmi", "mrmr", "joint"])
def test_groups_kept_columns_and_several_targets(criterion, rng):
    X, y = untidy(rng)
    Y = pd.DataFrame({"kind": y, "amount": (y == "yes") + rng.normal(size=len(y))})
    params = {"feature_groups": {"pair": ["word", "flag"]}, "keep": ["number"]}
    body = body_of(RobustMISelector(2, criterion=criterion, **params).fit(X, Y))
    assert "3 of 8 columns were selected for kind and amount" in text_of(body[0])
    margins = {each[0]: each[-1] for each in rows_of(body[1])}
    assert margins["number"] == "kept on request"
    assert margins["pair (2 columns)"] == "clear of the cut"
    assert len(body.findall(".//figure")) == 4


@pytest.mark.parametrize("criterion", ["mi", "joint"])
def test_confounders_and_groups_of_rows_are_named(criterion, rng):
    X = pd.DataFrame(rng.normal(size=(600, 2)), columns=["age", "dose"])
    X["grey"] = X["age"] + rng.normal(size=600)
    X["site"] = [f"site {k % 60}" for k in range(600)]
    y = 2 * X["age"] + X["dose"] + rng.normal(size=600)
    selector = RobustMISelector(1, criterion=criterion, adjust_for=["age"])
    top = text_of(body_of(selector.fit(X, y, groups=X["site"]))[0])
    assert "600 rows in 60 groups" in top
    assert re.search(r"selected for y: dose\. It .* after allowing for age\.", top)
    assert reasons(selector)["age"].startswith("Is a confounder")
    assert "every row or group" in selector.summary().loc["site", "note"]
    assert selector.summary().loc["dose", "gain"] == selector.gains_[1]


@pytest.mark.slow
@pytest.mark.parametrize("path", STORED, ids=lambda p: f"{p.parent.name}-{p.name}")
def test_selectors_of_earlier_releases_have_a_page(path):
    with warnings.catch_warnings(action="ignore"):
        selector = pickle.loads(gzip.decompress(path.read_bytes()))
    if "unfitted" in path.name:
        with pytest.raises(NotFittedError):
            selector.to_html()
        return
    body = body_of(selector)
    assert text_of(body.find(".//h1")).startswith(f"{selector.get_support().sum()} of")
    assert ("An earlier release" in text_of(body)) == (path.parent.name < "format2")


@pytest.mark.filterwarnings("ignore::UserWarning")
@given(
    st.lists(
        st.text(st.characters(), max_size=8) | st.sampled_from(MARKUP),
        min_size=3,
        max_size=3,
    )
)
def test_any_names_and_levels_stay_text(texts):
    labels = np.array([texts[0], texts[1] + "x"] * 10, object)
    X = pd.DataFrame(labels[:, None], columns=pd.Index(texts[2:], object), dtype=object)
    selector = scored(X, labels)
    shown = text_of(body_of(selector))
    assert all(t in shown for t in texts[2:] if t.isprintable() and t.strip())
    assert selector.to_html().count("<script") == 0


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    "y",
    [
        np.zeros(60),
        np.arange(60) * 1e300,
        np.arange(60) * 1e-300,
        np.append(np.arange(59) / 7, np.inf),
        np.arange(60).astype("M8[D]"),
        np.char.add("class ", (np.arange(60) // 2).astype(str)),
        np.arange(60) == 0,
    ],
)
def test_unusual_targets_give_a_page_of_modest_size(y, rng):
    selector = scored(*graded(rng, 60)[:1], y)
    assert len(body_of(selector).findall(".//figure")) == 5
    assert max(len(text_of(td)) for td in body_of(selector).iter("td")) < 60


def test_a_wide_table_with_long_names_stays_under_2_mb(rng):
    names = [f"{j} " + "<é>" * 40 for j in range(20_000)]
    X = pd.DataFrame(rng.integers(2, size=(30, 20_000)), columns=names)
    page = RobustMISelector(0.5).fit(X, np.arange(30) % 2).to_html()
    assert len(page.encode()) < 2_000_000
    assert "more, which summary() lists" in page


def test_misuse_is_named(rng, monkeypatch):
    selector = scored(*graded(rng))
    with pytest.raises(TypeError, match="path must be"):
        selector.to_html(3)
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(ImportError, match=r"to_html.*pip install.*skidm\[pandas\]"):
        selector.to_html()


# The page forbids scripts, so a frame around it takes the measurements.
MEASURE = """<script>
onload = () => document.body.textContent = JSON.stringify(
  [...document.querySelectorAll("iframe")].map(({contentWindow: frame}) => {
    const all = (query) => [...frame.document.querySelectorAll(query)];
    const root = frame.document.documentElement;
    const widths = (query) => all(query).map((e) => e.getBoundingClientRect().width);
    return {
      headings: all("h1").map((e) => e.innerText),
      overflow: root.scrollWidth - root.clientWidth,
      foreign: all("script, img, link, iframe").length,
      loaded: frame.performance.getEntriesByType("resource").length,
      tracks: widths(".track"),
      bars: widths(".ranking .track i:last-child"),
    };
  }));
</script>"""


def test_chromium_lays_the_page_out_for_a_phone_and_a_laptop(rng, tmp_path):
    if not shutil.which("chromium") and not os.environ.get("SKIDM_BROWSER"):
        pytest.skip("chromium is not on PATH")
    y = rng.integers(4, size=400)
    names = [*MARKUP[:2], "w" * 300]
    columns = [
        np.take(MARKUP, noisy_copy(y, share, 4, rng)) for share in (0.8, 0.6, 0.4)
    ]
    selector = scored(pd.DataFrame(dict(zip(names, columns, strict=True))), y)
    page = html.escape(selector.to_html())
    frames = (f'<iframe width={w} srcdoc="{page}"></iframe>' for w in (360, 1280))
    path = tmp_path / "frames.html"
    path.write_text(f"<meta charset=utf-8>{MEASURE}{''.join(frames)}", encoding="utf-8")
    dom = run_chromium(path, "--dump-dom")
    measured = re.search(r"<body>(.*)</body>", dom, re.DOTALL)[1]
    phone, laptop = json.loads(html.unescape(measured))
    for seen in (phone, laptop):
        (heading,) = seen["headings"]
        assert f"{MARKUP[0]}, {MARKUP[1]} and www" in heading
        assert (seen["overflow"], seen["foreign"], seen["loaded"]) == (0, 0, 0)
        assert min(seen["tracks"]) > 60
        drawn = np.divide(seen["bars"], seen["bars"][0])
        assert drawn == pytest.approx(selector.scores_ / selector.scores_[0], abs=0.02)
