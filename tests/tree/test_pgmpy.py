"""The manual's way from a tree to a fitted pgmpy network."""

import math
import re
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

PAGE = Path(__file__).parents[2] / "docs/trees.md"


def test_the_manual_leads_to_a_network_with_the_likelihood_of_the_tree(capsys):
    pytest.importorskip("pgmpy", "1.0")
    text, names = PAGE.read_text(encoding="utf-8"), {}
    exec(re.search(r"```python\n(.*?)```", text, re.DOTALL)[1], names)
    plt.close("all")
    capsys.readouterr()
    snippet = re.search(r"```py\n(.*?)```\n\n```text\n(.*?)```", text, re.DOTALL)
    exec(snippet[1], names)
    assert capsys.readouterr().out == snippet[2]

    X, network = names["X"], names["network"]
    unsmoothed = names["tree"].set_params(s=0).fit(X)
    assert set(unsmoothed.edges_) == set(network.edges)
    rows = unsmoothed.discretize(X[:20]).to_dict("records")
    expected = [math.log(network.get_state_probability(row)) for row in rows]
    assert unsmoothed.score_samples(X[:20]) == pytest.approx(expected)
