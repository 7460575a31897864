"""Seeded columns of damaged numbers and times, and what must hold on any column.

For a long run, build with SKIDM_BOUNDSCHECK=1 and pass the number of columns:

    python tests/levels/text_fuzz.py 200000
"""

import random
import re
import sys
from dataclasses import replace

import numpy as np
from numpy.testing import assert_array_equal

from skidm._levels.text_parse import PLAIN, TextFormat, detect, parse
from skidm._levels.text_words import GRAMMAR
from skidm._levels.text_write import write

SEEDS = [
    *[
        "1,234.50",
        "-1.234,5e-3",
        "(US$ 1 234)",
        "12,34,567",
        "12,-",
        "3.5 km/h",
        "-inf",
    ],
    *["9007199254740993", "0.30000000000000004", "1e308", "Rs. 5-", "+14155552671"],
    *["2024-01-31T13:05:00.25+05:30", "31/01/24 1:05 p.m.", "01.02.2024", "2024-W05-3"],
    *["Wed, 31st of Jan 2024 at 13:05 GMT+1", "Jan 31 13:05:00 PST 2024", "Q1 '24"],
    *["20240131T130500Z", "2024年1月31日", "Jan-24", "01/2024", "2024Q1", "11/12/55"],
    *["-1 days +23:00:00", "59:30.5", "1 PM", "13:05", "#DIV/0!", "Err:502", "n/a", ""],
    *["$36.6K", "(€1,5 Mio.)", "1.2k", "3 million", "512 kB", "1.5GiB", "7 mg", "2 kg"],
    *["<5", ">= 0.25", "≤ -3 °C", "10,000+", "$1M+", "10+ years", "<0", ">1e308 kB"],
    *["1:05 PM March 5, 2018", "13:05 -0500 31/01/24", "13:05, 31 Jan 2024 (UTC)"],
    *["Wed Jan 31 2024 13:05:00 GMT+0100 (CET)", "31-JAN-24 01.05.00.000000 PM"],
    *["2024-01-31-13.05.00.25", "1942, April", "2007M05"],
]
PIECES = [
    *"0123456789" * 3,
    *".,'-+/:() eETWQZ%$#@€²\0\t\xa0\u2212\u200e\u0663\uff11\ud800\U0001f600",
    *"<>=≥KMB|·",
    *["000", "9" * 20, "0" * 70, "jan", "mon", "am", "days", "UTC", "inf", "kg", "USD"],
]
SPELLINGS = [
    *(TextFormat("number", mark) for mark in ".,"),
    *(TextFormat("date", order) for order in ("", "mdy", "dmy", "ymd")),
    *(TextFormat("duration", order) for order in ("h:m", "m:s")),
]
DECIMAL = re.compile(r"[+-]?(\d+\.\d*[1-9]\d*|\d{1,15})(e[+-]?\d{1,2})?", re.ASCII)


def damage(text, rng):
    for _ in range(rng.choice([0, 0, 1, 1, 2, 5])):
        start = rng.randint(0, len(text))
        stop = start + rng.choice([0, 0, 1, 1, 3, 99])
        text = text[:start] + rng.choice(["", rng.choice(PIECES)]) + text[stop:]
    return text


def check_grammars(texts):
    """What a stored format reads, the newest grammar reads as the same value."""
    for stored in SPELLINGS:
        old = parse(texts, stored)
        new = parse(texts, replace(stored, grammar=GRAMMAR))
        assert_array_equal(new[~np.isnan(old)], old[~np.isnan(old)], str(texts))


def check_writing(values, text_format):
    """Numbers come back from the text that a tree would sample."""
    if text_format.kind == "number":
        values = values[np.abs(values) < 1e15]
        assert_array_equal(parse(write(values, text_format), text_format), values)


def check_column(seed):
    """Check one column, and return whether a spelling was found."""
    rng = random.Random(seed)
    seeds = rng.sample(SEEDS, rng.randint(1, 2))
    texts = sorted({damage(rng.choice(seeds), rng) for _ in range(rng.randint(1, 12))})
    counts = np.array([rng.choice([1, 1, 2, 0.1, 30]) for _ in texts], float)
    for text, value in zip(texts, parse(texts, PLAIN), strict=True):
        if DECIMAL.fullmatch(text):
            assert value == float(text), text
    check_grammars(texts)
    fitting = [counts[~np.isnan(parse(texts, s))].sum() for s in SPELLINGS]
    found, backwards = detect(texts, counts), detect(texts[::-1], counts[::-1])
    if insisted := detect(texts, counts, insists=True):
        assert_array_equal(insisted.values, parse(texts, insisted.text_format))
        check_writing(insisted.values, insisted.text_format)
    if found is None:
        assert backwards is None, texts
        return False
    assert_array_equal(found.values, parse(texts, found.text_format), str(texts))
    assert_array_equal(found.values, backwards.values[::-1], str(texts))
    for name in ("text_format", "share", "rival", "is_plain_digits"):
        assert getattr(found, name) == getattr(backwards, name), texts
    rows = counts[~np.isnan(found.values)].sum()
    assert rows >= max(fitting) - 1e-9, texts
    assert max(0.5, rows / counts.sum() - 1e-9) <= found.share <= 1, texts
    assert not (found.is_word & ~np.isnan(found.values)).any(), texts
    if found.rival:
        theirs = parse(texts, found.rival)
        assert np.isclose(counts[~np.isnan(theirs)].sum(), rows), texts
    return True


if __name__ == "__main__":
    faults = []
    sys.unraisablehook = faults.append  # where an index out of bounds is reported
    n_found = sum(map(check_column, range(int(sys.argv[1]))))
    print(f"{n_found:,} columns had a spelling; {len(faults)} faults")
    sys.exit(bool(faults))
