"""Every snippet and example runs, and prints what its page says."""

import doctest
import inspect
import re
import runpy
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

import skidm

ROOT = Path(__file__).parents[1]
PAGES = [*sorted(ROOT.glob("*.md")), *sorted(ROOT.glob("docs/**/*.md"))]
SNIPPET = re.compile(r"```python\n(.*?)```\n(?:\n```text\n(.*?)```)?", re.DOTALL)
LINK = re.compile(r'(?:\]\(|src=")([\w./-]*)(?:#([\w-]+))?[)"]')


@pytest.fixture(autouse=True)
def scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    yield
    plt.close("all")


def each_page(test):
    ids = [page.relative_to(ROOT).as_posix() for page in PAGES]
    return pytest.mark.parametrize("page", PAGES, ids=ids)(test)


@each_page
def test_snippets_print_their_output(page, capsys):
    names = {}
    for code, output in SNIPPET.findall(page.read_text(encoding="utf-8")):
        # A snippet that needs these is the last of its page, so a skip hides no other.
        for package in ("onnxruntime", "skl2onnx"):
            if f"from {package}" in code:
                pytest.importorskip(package)
        exec(code, names)
        assert capsys.readouterr().out.split() == output.split()


def anchors_of(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings}


@each_page
def test_links_lead_to_a_file_and_its_heading(page):
    text = page.read_text(encoding="utf-8")
    for path, anchor in LINK.findall(text):
        target = page.parent / path if path else page
        assert target.exists()
        assert not anchor or anchor in anchors_of(target), f"{path}#{anchor}"


@pytest.fixture(scope="module")
def make_api():
    return runpy.run_path(str(ROOT / "docs/make_api.py"))


def test_the_api_reference_is_current(make_api):
    docs = ROOT / "docs"
    written = {
        page.relative_to(docs).as_posix(): page.read_text(encoding="utf-8")
        for page in [docs / "api.md", *docs.glob("api/*.md")]
    }
    assert make_api["render"]() == written, "run docs/make_api.py"


def test_the_api_reference_has_every_public_name_once(make_api):
    names = [name for _, listed in make_api["PAGES"].values() for name in listed]
    assert sorted(names) == sorted(skidm.__all__)


def test_each_public_class_and_function_has_see_also(make_api):
    for page in make_api["PAGES"]:
        for name, member in make_api["objects_on"](page).items():
            if callable(member) and "." not in member.__qualname__:  # not a method
                assert "See Also" in inspect.getdoc(member), name


def test_the_examples_of_the_api_reference_run(make_api):
    # `--doctest-modules` skips the functions whose module is set to `skidm`.
    pages = "".join(make_api["render"]().values())
    flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
    runner = doctest.DocTestRunner(optionflags=flags)
    for text in re.findall(r"```pycon\n(.*?)```", pages, re.DOTALL):
        runner.run(doctest.DocTestParser().get_doctest(text, {}, "api", None, 0))
    assert runner.tries > 50
    assert runner.failures == 0


def run_example(name, capsys):
    names = runpy.run_path(str(ROOT / f"examples/{name}.py"))
    return names, capsys.readouterr().out.splitlines()


def test_the_titanic_example_ranks_sex_first_and_name_last(capsys):
    _, lines = run_example("select_features", capsys)
    assert (lines[2].split()[0], lines[12].split()[0]) == ("sex", "name")
    assert float(lines[-1].split()[-1]) > 0.78


@pytest.mark.slow
def test_the_smallest_set_of_ames_predicts_nearly_as_well_as_all_columns(capsys):
    _, lines = run_example("smallest_set", capsys)
    sizes = [int(line.split()[-2]) for line in lines[1:4]]
    scores = [float(line.split()[-1]) for line in lines[1:4]]
    assert sizes[0] > sizes[1] > 10 > sizes[2]
    assert min(scores) > scores[0] - 0.03 > 0.85
    assert Path("path.png").exists()


def test_the_tree_example_shows_strong_edges_growing(capsys):
    _, lines = run_example("learn_tree", capsys)
    n_strong = [int(line.split()[1]) for line in lines[1:6]]
    assert n_strong == sorted(n_strong)
    assert n_strong[0] < n_strong[-1]
    assert Path("tree.png").exists()


def test_the_streaming_example_reads_the_whole_file(capsys):
    names, _ = run_example("stream_csv", capsys)
    assert names["n_rows"] == 32_561
    assert names["selector"].summary().index[0] == "relationship"


def test_the_entropy_example_draws_both_panels(capsys):
    names, _ = run_example("entropy_figure", capsys)
    assert [len(ax.collections) for ax in names["figure"].axes] == [2, 2]
    assert Path("entropy.png").exists()
