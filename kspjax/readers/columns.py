"""Which row is the header, and which columns hold the value, the weight and the identifier."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple

from kspjax.errors import InputError
from kspjax.readers.decoding import DELIMITERS, split_line
from kspjax.readers.options import Options
from kspjax.readers.spelling import Cell, is_missing, spell

Row = Sequence[Cell]

# The likeliest first. A fee or a price can be either, and takes the role that is left.
_USUAL = {
    "value": "value values profit profits revenue conversionvalue convvalue totalconvvalue"
    " saleamount sales benefit reward utility payoff gain conversions totalconversions"
    " totalconversion score results leads interactions clicks wert valeur valor valore v fee price",
    "weight": "weight weights cost costs totalcost spend spent amountspent adspend size salary"
    " duration gewicht kosten poids coût peso costo coste w price fee",
    "id": "id itemid adid txid offerid jobid sku identifier name item itemname adname campaignid"
    " campaign campaignname keyword",
}
_UNIT = re.compile(r"\s*[(\[][^(\[]*[)\]]$|[ _](usd|eur|gbp|inr|kg|g|lbs?)$")


class Columns(NamedTuple):
    """Positions from 0, and the header's names (none if there is no header)."""

    value: int
    weight: int
    id: int | None
    names: Sequence[str]

    def label(self, position: int) -> str:
        name = self.names[position] if position < len(self.names) else ""
        return f"column {position + 1} ({name!r})" if name else f"column {position + 1}"

    def note(self) -> str:
        roles = {"value": self.value, "weight": self.weight, "id": self.id}
        return ", ".join(f"{k} from {self.label(at)}" for k, at in roles.items() if at is not None)


def as_names(row: Row) -> list[str]:
    return ["" if cell is None else " ".join(str(cell).split()) for cell in row]


def is_blank(row: Row) -> bool:
    return not any(as_names(row))


def position(choice: Any, width: int) -> int | None:
    """The position that a column number stands for, or None if `choice` is no such number."""
    match = re.fullmatch(r"([0-9]{1,9})(\.0)?", str(choice).strip())
    return int(match[1]) - 1 if match and 1 <= int(match[1]) <= width else None


def choose_columns(names: Sequence[str], width: int, options: Options) -> Columns:
    """The columns that the options ask for, and for the other roles those with a usual name."""
    asked = {role: choice for role in _USUAL if (choice := getattr(options, role)) is not None}
    found = {role: _asked(role, choice, names, width, options) for role, choice in asked.items()}
    for role in (role for role in _USUAL if role not in asked):
        free = ["" if at in found.values() else name for at, name in enumerate(names)]
        matches = _usual(role, free)
        if matches:
            found[role] = matches[0] if role == "id" else _only(role, matches, names, options)
        elif role != "id":
            raise InputError(
                f"no {role} column was recognised: {_listing(names, width)}; "
                f"choose with {options.hint(role, 'NAME', 'NUMBER')}"
            )
    return Columns(found["value"], found["weight"], found.get("id"), names)


def _asked(role: str, choice: Any, names: Sequence[str], width: int, options: Options) -> int:
    number = position(choice, width)
    if number is not None and not (isinstance(choice, str) and choice.strip() in names):
        return number
    if matches := _named(str(choice), names):
        return _only(role, matches, names, options)
    raise InputError(f"{options.hint(role, choice)} matches no column: {_listing(names, width)}")


def _only(role: str, matches: list[int], names: Sequence[str], options: Options) -> int:
    if len(matches) > 1:
        raise InputError(
            f"{len(matches)} columns are called {names[matches[0]]!r} or nearly so; "
            f"choose with {options.hint(role, *(at + 1 for at in matches))}"
        )
    return matches[0]


def _listing(names: Sequence[str], width: int) -> str:
    if not names:
        return f"there is no header, and the columns count from 1 to {width}"
    shown = ", ".join(f"{at} {name[:40]!r}" for at, name in enumerate(names[:40], 1) if name)
    return f"the columns are {shown}" + (", ..." if len(names) > 40 else "")


def _folded(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def _key(name: str) -> str:
    return re.sub(r"[^\w%/]|_", "", _folded(name))


def _key_without_unit(name: str) -> str:
    return _key(_UNIT.sub("", _folded(name)))


def _named(wanted: str, names: Sequence[str]) -> list[int]:
    """The columns with this name, by the strictest comparison that finds any."""
    for key in (str.strip, _folded, _key):
        if key(wanted) and (matches := [i for i, n in enumerate(names) if key(n) == key(wanted)]):
            return matches
    return [i for i, name in enumerate(names) if _key_without_unit(name) == _key(wanted) != ""]


def _usual(role: str, names: Sequence[str]) -> list[int]:
    keys = [list(map(key, names)) for key in (_key, _key_without_unit)]
    for usual in _USUAL[role].split():
        for spelled in keys:
            if usual in spelled:
                return [at for at, key in enumerate(spelled) if key == usual]
    is_id = role == "id" and names and re.search(r"[ _-]id$", names[0], re.IGNORECASE)
    return [0] if is_id else []


def roles_named(names: Sequence[str], options: Options) -> int:
    """For how many of value and weight the row has a name, as asked for or else a usual one."""
    found = 0
    for role in ("value", "weight"):
        choice = getattr(options, role)
        is_name = choice is not None and position(choice, len(names)) is None
        found += bool(_named(str(choice), names) if is_name else _usual(role, names))
    return found


def usual_width(rows: Sequence[Row]) -> int:
    """The most common length among the rows that hold numbers."""
    numeric = [row for row in rows if len(row) > 1 and any(spell(c).is_number for c in row)]
    return Counter(map(len, numeric or rows)).most_common(1)[0][0]


def header_names(row: Row, width: int) -> list[str]:
    """A row as names. Some tools separate the names in another way than the rows."""
    names = as_names(row)
    if names[:1] == ["#"] and len(names) == width + 1:  # As numpy.savetxt writes it.
        return names[1:]
    if names and isinstance(row[0], str) and not any(names[1:]):
        for delimiter in DELIMITERS:
            if len(cells := split_line(row[0], delimiter)) == width:
                return as_names(cells)
    return names


def find_header(rows: Sequence[Row], options: Options) -> int | None:
    """Which of the first rows, none of them blank, holds the names."""
    width = usual_width(rows)
    asked = [position(choice, width) for choice in (options.value, options.weight)]
    named = []
    for at, row in enumerate(rows):
        if None not in asked and _numbers_at(row, asked) == 2:
            break  # The data has begun, and nothing below may pass for its header.
        named.append(roles_named(header_names(row, width), options))
        if named[-1] == 2 and len(header_names(row, width)) > 1:
            return at
    places = range(width) if None in asked else asked
    starts = (at for at, row in enumerate(rows) if len(row) >= width and _numbers_at(row, places))
    first_data = next(starts, 1)
    if None in asked and 1 in named[: first_data + 1]:
        return max(at for at, count in enumerate(named[: first_data + 1]) if count)
    for at in reversed(range(min(first_data, len(rows)))):
        names = header_names(rows[at], width)
        if sum(not is_missing(name) for place, name in enumerate(names) if place in places) > 1:
            return at
    return None


def _numbers_at(row: Row, places: Sequence[int | None]) -> int:
    return sum(spell(row[at]).is_number for at in places if at is not None and at < len(row))
