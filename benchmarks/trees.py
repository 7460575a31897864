"""Precision and recall of the tree's edges, beside pgmpy's plain Chow-Liu.

Usage: python benchmarks/trees.py
"""

import gzip
import logging
import warnings
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pandas as pd
from common import print_setup, print_table
from joblib import Parallel, delayed
from real_data import packaged

from skidm import RobustChowLiuTree

Edges = set[frozenset[str]]
Source = Callable[[int, int], tuple[pd.DataFrame, Edges]]
SIZES = 30, 100, 1000


def undirected(edges: Any) -> Edges:
    """Return edges without their direction."""
    return set(map(frozenset, edges))


def chow_liu(X: pd.DataFrame) -> Edges:
    """Return the tree of the plug-in estimates."""
    from pgmpy.estimators import TreeSearch

    search = TreeSearch(X.loc[:, X.nunique() > 1], n_jobs=1)
    return undirected(search.estimate(show_progress=False).edges)


def random_tree(n_rows: int, seed: int) -> tuple[pd.DataFrame, Edges]:
    """Draw 20 variables of 2 to 5 levels, each with a random earlier one as parent."""
    rng = np.random.default_rng(seed)
    sizes, parents = rng.integers(2, 6, size=20), rng.integers(np.arange(1, 20))
    tables = [
        rng.dirichlet(np.full(sizes[j], 0.5), sizes[p])
        for j, p in enumerate(parents, 1)
    ]
    columns = [rng.integers(sizes[0], size=n_rows)]
    for parent, chances in zip(parents, tables, strict=True):
        steps = chances.cumsum(axis=1)[columns[parent], :-1]
        columns.append((rng.random((n_rows, 1)) > steps).sum(axis=1))
    edges = [(f"x{parent}", f"x{j}") for j, parent in enumerate(parents, 1)]
    return pd.DataFrame(np.transpose(columns)).add_prefix("x"), undirected(edges)


def alarm_source() -> Source:
    """Return samples of the alarm network, whose answer is the tree of 100,000 rows."""
    from pgmpy.readwrite import BIFReader
    from pgmpy.sampling import BayesianModelSampling

    path = packaged("pgmpy", "pgmpy/utils/example_models/alarm.bif.gz")
    model = BIFReader(string=gzip.decompress(path.read_bytes()).decode()).get_model()
    rows = BayesianModelSampling(model).forward_sample(
        100_000, seed=0, show_progress=False
    )
    codes = rows.apply(lambda column: pd.factorize(column)[0])
    answer = chow_liu(codes)
    return lambda n_rows, seed: (codes.sample(n_rows, random_state=seed), answer)


def hits(X: pd.DataFrame, answer: Edges) -> dict[str, tuple[int, int, int]]:
    """Return each method's numbers of right, claimed and true edges."""
    warnings.simplefilter("ignore")
    tree = RobustChowLiuTree().fit(X)
    claims = {
        "plain Chow-Liu": chow_liu(X),
        "`edges_`": undirected(tree.edges_),
        "`strong_edges_`": undirected(tree.strong_edges_),
        "`strong_edges_`, credible 0.9": undirected(
            RobustChowLiuTree(credible_level=0.9).fit(X).strong_edges_
        ),
        "`possible_edges_`": undirected(tree.possible_edges_),
    }
    return {
        name: (len(edges & answer), len(edges), len(answer))
        for name, edges in claims.items()
    }


def compare(source: Source, n_samples: int) -> Iterator[list[str]]:
    """Yield a row of precision / recall for each method, pooled over the samples."""
    by_size = [
        Parallel(-1)(delayed(hits)(*source(n_rows, seed)) for seed in range(n_samples))
        for n_rows in SIZES
    ]
    for name in by_size[0][0]:
        totals = [
            np.sum([each[name] for each in samples], axis=0) for samples in by_size
        ]
        yield [
            name,
            *(
                f"{right / claimed:.1%} / {right / true:.1%}"
                for right, claimed, true in totals
            ),
        ]


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    logging.disable(logging.WARNING)
    print_setup("pgmpy")
    columns = [f"{n_rows:,} rows" for n_rows in SIZES]
    print_table(["Random trees", *columns], compare(random_tree, 100))
    print_table(["Alarm network", *columns], compare(alarm_source(), 30))
