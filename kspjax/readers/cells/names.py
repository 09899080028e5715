"""Column names as a person reads them."""

import re
import unicodedata
from collections.abc import Sequence

# Tiers, the likeliest first: money earned, counts, clicks. In a tier, a whole name comes before
# one that ends a longer name. A fee or a price can be either, and takes the role that is left.
_USUAL = {
    "value": [
        "value values profit profits revenue conversionvalue convvalue totalconvvalue saleamount"
        " sales earnings income benefit reward utility payoff gain wert umsatz valeur valor valore",
        "conversions totalconversions totalconversion purchases orders score results leads",
        "interactions clicks",
        "v fee price",
    ],
    "weight": [
        "weight weights cost costs totalcost spend spent amountspent adspend size salary duration"
        " gewicht kosten poids coût peso costo coste",
        "w price fee",
    ],
    "id": [
        "rowname indexlevel0 id itemid adid txid offerid jobid sku identifier name item itemname"
        " adname campaignid campaign campaignname keyword searchterm"
    ],
}
_WHOLE_ONLY = {"v", "w", "fee", "price"}
_UNIT = re.compile(r"\s*[(\[][^(\[]*[)\]]$|[ _](usd|eur|gbp|inr|kg|g|lbs?)$")
_AFTERWORD = re.compile(r"( (\d+d?|total|amount|sum|net|gross|earned|usd|eur|gbp|(in|from) .*))+$")
_RATE = re.compile(r"[/%]|\b(per|pro|par|por|avg|average|mean|median|min|max|rate|share|return)\b")
_NOT_EARNED = re.compile(r"\b(costs?|spend|spent|tax|bid|p|z|lost|refund\w*|cancel\w*)\b")


def named(wanted: str, names: Sequence[str]) -> list[int]:
    """The columns with this name, by the strictest comparison that finds any."""
    for key in (str.strip, _folded, _key):
        if key(wanted) and (matches := [i for i, n in enumerate(names) if key(n) == key(wanted)]):
            return matches
    return [i for i, name in enumerate(names) if _key_without_unit(name) == _key(wanted) != ""]


def likely(role: str, names: Sequence[str]) -> list[int]:
    """The columns whose names suit the role, the likeliest first."""
    ranks = {at: rank for at, name in enumerate(names) if (rank := _rank(role, name))}
    return sorted(ranks, key=ranks.__getitem__)


def _rank(role: str, name: str) -> tuple[int, ...]:
    keys, endings = [_key(name), _key_without_unit(name)], _endings(role, name)
    for tier, usual in enumerate(map(str.split, _USUAL.get(role, []))):
        for place, word in enumerate(usual):
            if word in keys:
                return tier, 0, place, keys.index(word)
        for place, word in enumerate(usual):
            if word in endings and word not in _WHOLE_ONLY:
                return tier, 1, place, "total" not in keys[0], len(name)
    return ()


def _endings(role: str, name: str) -> list[str]:
    """What a longer name is about: "7 Day Total Sales" is sales, and "Sales region" is not."""
    spaced = _folded(re.sub(r"(?<=[a-z])(?=[A-Z]|\d+d$)|[_.-]", " ", name))
    if _RATE.search(spaced) or (role == "value" and _NOT_EARNED.search(spaced)):
        return []
    words = _AFTERWORD.sub("", _UNIT.sub("", spaced)).split()
    return [_key("".join(words[-count:])) for count in (1, 2)]


def _folded(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", name[:200]).casefold().split())


def _key(name: str) -> str:
    return re.sub(r"[^\w%/]|_", "", _folded(name))


def _key_without_unit(name: str) -> str:
    return _key(_UNIT.sub("", _folded(name)))
