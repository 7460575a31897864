"""The words that have a meaning beside a number, or in place of one."""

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
