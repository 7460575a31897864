"""Encode sparse columns whose entries stand for labels."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from .._checks import Floats
from .._columns.keys import Kind
from .._columns.levels import Levels
from .._columns.matching import locate_within
from .._tables.blocks import SparseDictionary
from .codes import SparseCodes
from .encoders import Encoder, SparseEncoder


class SparseLabelEncoder(Encoder):
    """Reads the codes as numbers, and then puts their labels in their place."""

    def __init__(self, block: SparseDictionary, weights: Floats | None) -> None:
        self._encoder = SparseEncoder(block.codes, weights)
        self._numbers = numbers = self._encoder.distinct()
        self.n_columns = len(numbers)
        labels = [block.values[k] for k in numbers.low.astype(np.intp).tolist()]
        own = (labels[start:stop] for start, stop in pairwise(numbers.offsets))
        keys = np.full(len(labels), np.nan)
        self._levels = replace(
            numbers,
            low=keys,
            high=keys,
            kinds=np.full_like(numbers.kinds, Kind.CATEGORY),
            labels=np.fromiter(own, object, len(numbers)),
        )

    def distinct(self) -> Levels:
        """Return a level for each label that occurs."""
        return self._levels

    def encode(self, levels: Levels) -> SparseCodes:
        """Look the label of each entry up, and that of zero."""
        codes, firsts = self._encoder.encode(self._numbers), self._numbers.offsets[:-1]
        found = locate_within(self._levels, levels).astype(np.uint32)
        values = found[codes.values + firsts.repeat(np.diff(codes.starts))]
        zeros = found[codes.zeros + firsts]
        return replace(codes, values=values, zeros=zeros, sizes=levels.sizes)
