"""The words that have a meaning beside a number, or in place of one."""

from string import ascii_letters

# The newest set of spellings. A stored format keeps to the one that it was found by.
# 2 has limits (<5, 10+), multiples ($5K, kB beside MB) and more layouts of dates.
GRAMMAR = 2

# In lower case. Spreadsheet errors such as #DIV/0! are known by their shape.
MISSING_MARKERS = frozenset(
    {"", "?", "??", "???", "-", "--", "---", ".", "..", "...", "\u2026", "*"}
    | {"na", "n/a", "n.a.", "n.a", "<na>", "nan", "-nan", "nat", "n/d", "n.d."}
    | {"null", "(null)", "<null>", "\\n", "nil", "none", "undefined"}
    | {"missing", "unknown", "blank", "(blank)", "not available", "not applicable"}
    | {"#n/a", "#n/a n/a", "#na", "#n/d", "#nv", "#getting_data"}
)

# ISO 4217 codes that are also words, such as ALL and TOP, are left out.
CURRENCY_WORDS = frozenset(
    {"AED", "ARS", "AUD", "BDT", "BGN", "BRL", "CAD", "CHF", "CLP", "CNY", "COP"}
    | {"CZK", "DKK", "EGP", "EUR", "GBP", "HKD", "HUF", "IDR", "ILS", "INR", "ISK"}
    | {"JPY", "KES", "KRW", "KWD", "LKR", "MXN", "MYR", "NGN", "NOK", "NZD", "PHP"}
    | {"PKR", "PLN", "QAR", "RMB", "RON", "RSD", "RUB", "SAR", "SEK", "SGD", "THB"}
    | {"TRY", "TWD", "UAH", "USD", "VND", "ZAR"}
    | {"Fr.", "kr", "kr.", "Kč", "Rp", "Rp.", "Rs", "Rs.", "zł"}
)

# Units that no number may lack: "900" is on another scale than "1.2k", and stage "3"
# is not stage "3a".
REQUIRED_UNITS = frozenset(
    {"k", "K", "M", "MM", "B", "mn", "bn", "Mio", "Mio.", "Mrd", "Mrd."}
    | {"thousand", "million", "billion", "lakh", "lakhs", "crore", "crores"}
    | set("abcdefABCDEF")
)

# Words for a power of ten, after a number or before its currency.
MAGNITUDES = {
    word: 10.0**power
    for power, words in {
        3: "k K thousand Thousand Tsd.",
        5: "lakh lakhs Lakh Lakhs",
        6: "m M MM mn million Million Mio Mio.",
        7: "crore crores Crore Crores Cr",
        9: "b B bn billion Billion Mrd Mrd.",
        12: "T tn trillion Trillion",
    }.items()
    for word in words.split()
}
# Without a currency or another such word, these are more often units or grades.
DOUBTFUL_MAGNITUDES = frozenset("mbBT")
# Beside these, a K or an M is one more letter of a code, as in seat 12K.
CODE_LETTERS = frozenset(ascii_letters).difference(MAGNITUDES)

# Units that convert into each other, with their sizes.
UNIT_FAMILIES = (
    {"B": 1, "byte": 1, "bytes": 1, "kB": 1e3}
    | {f"{prefix}B": 1e3**k for k, prefix in enumerate("KMGTP", 1)}
    | {f"{prefix}iB": 1024**k for k, prefix in enumerate("KMGTP", 1)},
    {"\xb5g": 1e-6, "\u03bcg": 1e-6, "mg": 1e-3, "g": 1, "kg": 1e3},
    {"mm": 1e-3, "cm": 1e-2, "m": 1, "km": 1e3},
    {"ml": 1e-3, "mL": 1e-3, "cl": 1e-2, "l": 1, "L": 1},
    {"ns": 1e-9, "\xb5s": 1e-6, "\u03bcs": 1e-6, "ms": 1e-3, "s": 1},
    *(
        {prefix + unit: 1e3**k for k, prefix in enumerate(["", "k", "M", "G"])}
        for unit in ("W", "Wh", "Hz", "bps")
    ),
)

# Hours ahead of UTC.
ZONES = {
    "Z": 0,
    "UT": 0,
    "UTC": 0,
    "GMT": 0,
    "WET": 0,
    "WEST": 1,
    "BST": 1,
    "CET": 1,
    "CEST": 2,
    "EET": 2,
    "EEST": 3,
    "JST": 9,
    "AEST": 10,
    "AEDT": 11,
    "EDT": -4,
    "EST": -5,
    "CDT": -5,
    "CST": -6,
    "MDT": -6,
    "MST": -7,
    "PDT": -7,
    "PST": -8,
}
