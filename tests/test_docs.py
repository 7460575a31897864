"""Every snippet and example runs, and prints what its page says."""

import doctest
import re
import runpy
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

ROOT = Path(__file__).parents[1]
PAGES = [*sorted(ROOT.glob("*.md")), *sorted(ROOT.glob("docs/*.md"))]
SNIPPET = re.compile(r"```python\n(.*?)```\n(?:\n```text\n(.*?)```)?", re.DOTALL)


@pytest.fixture(autouse=True)
def scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    yield
    plt.close("all")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_snippets_print_their_output_and_links_lead_somewhere(page, capsys):
    text, names = page.read_text(encoding="utf-8"), {}
    for code, output in SNIPPET.findall(text):
        exec(code, names)
        assert capsys.readouterr().out.split() == output.split()
    for target in re.findall(r"\]\(([\w./-]+)(?:#[\w-]+)?\)", text):
        assert (page.parent / target).exists()


def test_the_api_reference_is_current():
    page = runpy.run_path(str(ROOT / "docs/make_api.py"))["render"]()
    assert page == (ROOT / "docs/api.md").read_text(encoding="utf-8"), (
        "run docs/make_api.py"
    )


def test_the_examples_of_the_api_reference_run():
    # `--doctest-modules` skips the functions whose module is set to `skidm`.
    page = (ROOT / "docs/api.md").read_text(encoding="utf-8")
    flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
    runner = doctest.DocTestRunner(optionflags=flags)
    for text in re.findall(r"```pycon\n(.*?)```", page, re.DOTALL):
        runner.run(doctest.DocTestParser().get_doctest(text, {}, "api.md", None, 0))
    assert runner.tries > 50
    assert runner.failures == 0


def run_example(name, capsys):
    names = runpy.run_path(str(ROOT / f"examples/{name}.py"))
    return names, capsys.readouterr().out.splitlines()


def test_the_titanic_example_ranks_sex_first_and_name_last(capsys):
    _, lines = run_example("select_features", capsys)
    assert (lines[2].split()[0], lines[12].split()[0]) == ("sex", "name")
    assert float(lines[-1].split()[-1]) > 0.78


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
