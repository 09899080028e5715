"""Currencies and units. Nothing is converted, so two that differ must not be taken for one."""

import re

CURRENCY = (
    r"[A-Z]{0,3}[$¢-¥֏฿\u20a0-\u20c0]|(?i:usd|eur|gbp|jpy|cny|rmb|inr|chf|cad|aud|nzd|sek|nok|dkk"
    r"|pln|czk|huf|ron|brl|mxn|rub|uah|try|zar|krw|sgd|hkd|idr|thb|php|aed|ils|kr\.?|rs\.?|fr\.?"
    r"|rp|rm|zł|kč|ft|lei|\u0440\u0443\u0431\.?|円|元|원)"
)
_MEASURE = r"%|[km]?g|lbs?|oz|ms|s|min|h|[kKMGT]i?B"
UNIT = rf"{CURRENCY}|{_MEASURE}"
_DOLLARS = {"USD", "CAD", "AUD", "NZD", "SGD", "HKD", "MXN", "BRL"}
_SAME = {"€": {"EUR"}, "£": {"GBP"}, "RMB": {"CNY"}, "LEI": {"RON"}, "LBS": {"LB"}}
_IN_A_NAME = re.compile(rf"[(\[]\s*(?:in )?({UNIT})\s*[)\]]$|[ _]((?i:usd|eur|gbp|kg|[kmgt]i?b))$")


def unit_in(name: str) -> str:
    """The unit that a column's name ends in, spelled as `Spelling.unit` is.

    >>> unit_in("Size (MB)"), unit_in("cost_eur"), unit_in("Cost (net)"), unit_in("Cost(s)")
    ('MB', 'EUR', '', '')
    """
    singular = re.sub(r"(?<=\w)\(s\)", "", name.strip()[-20:])
    match = _IN_A_NAME.search(singular)
    return (match[1] or match[2]).upper().rstrip(".") if match else ""


def are_different(one: str, other: str) -> bool:
    """Whether two units surely differ.

    >>> are_different("GB", "MB"), are_different("$", "EUR"), are_different("$", "CAD")
    (True, True, False)
    """
    first, second = _meanings(one), _meanings(other)
    return bool(first and second) and first.isdisjoint(second)


def is_currency(unit: str) -> bool:
    """Not so cents, since a plain number beside them may be in the whole currency."""
    return bool(re.fullmatch(CURRENCY, unit)) and "¢" not in unit


def _meanings(unit: str) -> set[str]:
    """Empty for no unit, and for a sign that may stand for several currencies, such as kr."""
    if unit.endswith("$"):
        return _DOLLARS
    if unit in _SAME:
        return _SAME[unit]
    return {unit} if re.fullmatch(rf"[A-Z]{{3}}|¢|(?i:{_MEASURE})", unit) else set()
