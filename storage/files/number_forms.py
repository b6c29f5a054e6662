"""The ways in which one number is written: either decimal mark, separators, scales and currency signs."""

import re
import unicodedata
from functools import lru_cache

import numpy as np

_CURRENCY = (
    r"(?:(?:us|au|ca|nz|hk|[acrs])?\$|[€£¥₹₩₽₺₫฿₪円元]|usd|eur|gbp|jpy|chf|cad|aud|cny|rmb|inr|krw|sek|nok|dkk|"
    r"pln|brl|mxn|kr\.?|zł|kč|rs\.?|fr\.?)"
)
_SCALES = {
    "k": 3, "thousand": 3, "千": 3, "万": 4, "m": 6, "mn": 6, "mm": 6, "mio": 6, "million": 6, "億": 8,
    "b": 9, "bn": 9, "billion": 9,
}  # fmt: skip
_NUMBER = re.compile(
    rf"'?(?P<open>\()?(?P<sign>[-+])? ?(?:{_CURRENCY} ?)?(?P<inner>-)?(?P<digits>[.,]?[0-9][0-9.,' ]*?)"
    rf"(?:e(?P<power>[-+]?[0-9]{{1,3}})|(?<=[.,])-)? ?(?P<scale>{'|'.join(_SCALES)})?\.? ?"
    rf"(?:{_CURRENCY}|units?|pcs|台|個)?(?P<close>\))?\*?"
)
_FORMS = {
    mark: re.compile(
        rf"(?:[0-9]*|[1-9][0-9]{{0,2}}(?:[{group}' ][0-9]{{3}})+|"
        rf"[1-9][0-9]?(?:,[0-9]{{2}})+[{group}][0-9]{{3}})(?:[{mark}][0-9]*)?"
    )
    for mark, group in ((".", ","), (",", "."))
}
BELOW_ONE = "<1"  # Google Trends' way to write what rounds to 0 but is not 0


@lru_cache(maxsize=65_536)
def read_number(text: str) -> tuple[float, float]:
    """The value with a decimal point, and with a decimal comma; NaN where it cannot be read that way."""
    plain = unicodedata.normalize("NFKC", text[:60].lower()).translate(
        {0x2212: "-", 0x2013: "-", 0x2019: "'"}
    )
    if plain.replace(" ", "") == BELOW_ONE:
        return 0.5, 0.5
    match = _NUMBER.fullmatch(plain) if len(text) < 60 else None
    if not match or bool(match["open"]) != bool(match["close"]):
        return np.nan, np.nan
    sign = "-" if match["open"] or match["inner"] or match["sign"] == "-" else ""
    power = int(match["power"] or 0) + _SCALES.get(match["scale"], 0)
    digits = match["digits"].strip()

    def value(mark: str) -> float:
        if not _FORMS[mark].fullmatch(digits) or (match["power"] and re.search(rf"[^0-9{mark}]", digits)):
            return np.nan
        number = float(f"{sign}{re.sub(f'[^0-9{mark}]', '', digits).replace(',', '.')}e{power}")
        return number if np.isfinite(number) else np.nan

    return value("."), value(",")


def has_currency(text: str) -> bool:
    return bool(re.search(_CURRENCY, text.lower())) and not all(map(np.isnan, read_number(text)))
