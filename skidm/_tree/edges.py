"""The edges that a fitted tree could have."""

from dataclasses import dataclass

from .._checks import Floats, Indices, Mask


@dataclass(frozen=True, eq=False)
class Edges:
    """First those of the best tree, from parent to child, and then the others."""

    pairs: Indices
    weights: Floats
    strong: Mask  # for each edge of the tree
