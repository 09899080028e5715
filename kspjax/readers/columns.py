"""Which row is the header, and which columns hold the value, the weight and the identifier."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple

from kspjax.errors import InputError
from kspjax.readers.decoding import COMMENTS, DELIMITERS, split_line
from kspjax.readers.names import likely, named
from kspjax.readers.options import Options
from kspjax.readers.spelling import Cell, is_missing, spell

Row = Sequence[Cell]
ROW_NAME = "row name"


class Columns(NamedTuple):
    """Positions from 0, and the header's names (none if there is no header)."""

    value: int
    weight: int
    ids: list[int]  # The likeliest first. Only their cells show which of them never repeats.
    names: Sequence[str]
    rivals: dict[str, list[int]]  # By role, the other columns that could have had it.

    @property
    def read(self) -> set[int]:
        """The columns whose cells are kept."""
        return {self.value, self.weight, *self.ids}

    def numbers_in(self, cells: Sequence[str]) -> list[str]:
        return [cells[at] if at < len(cells) else "" for at in (self.value, self.weight)]

    def label(self, position: int) -> str:
        name = self.names[position] if position < len(self.names) else ""
        return f"column {position + 1} ({name!r})" if name else f"column {position + 1}"

    def choice(self, position: int) -> str | int:
        """What chooses this column again: its name if that is enough, or else its number."""
        name = self.names[position] if position < len(self.names) else ""
        is_enough = named(name, self.names) == [position] and not spell(name).is_number
        return name if is_enough else position + 1

    def note(self, id_column: int | None) -> str:
        roles = {"value": self.value, "weight": self.weight, "id": id_column}
        note = ", ".join(f"{k} from {self.label(at)}" for k, at in roles.items() if at is not None)
        for role, rivals in self.rivals.items():
            if others := [self.label(at) for at in rivals if at not in (self.value, self.weight)]:
                note += f"; the {role} could also be {' or '.join(others)}"
        return note


def as_names(row: Row) -> list[str]:
    return ["" if cell is None else " ".join(str(cell).split()) for cell in row]


def is_blank(row: Row) -> bool:
    return not any(as_names(row))


def is_comment(cells: list[str]) -> bool:
    """Not so "#1 ad,,", which is an item without its numbers."""
    if not (cells and cells[0].startswith(COMMENTS)):
        return False
    is_plain = len(cells) == 1 or cells[0] in COMMENTS or cells[0][0] == ";"
    return is_plain or not (cells[0][1].isalnum() or any(spell(c).is_number for c in cells))


def is_title(row: Row) -> bool:
    """Without a header, a title has words in its first cell and nothing more."""
    return is_comment(as_names(row)) or (is_blank(row[1:]) and not spell(row[0]).is_number)


def position(choice: Any, width: int) -> int | None:
    """The position that a column number stands for, or None if `choice` is no such number."""
    match = re.fullmatch(r"([0-9]{1,9})(\.0)?", str(choice).strip())
    return int(match[1]) - 1 if match and 1 <= int(match[1]) <= width else None


def choose_columns(names: Sequence[str], width: int, options: Options) -> Columns:
    """The columns that the options ask for, and for the other roles those with a usual name."""
    asked = {r: c for r in ("value", "weight", "id") if (c := getattr(options, r)) is not None}
    found = {role: _asked(role, choice, names, width, options) for role, choice in asked.items()}

    def suited(role: str) -> list[int]:
        return [at for at in likely(role, names) if at not in found.values()]

    rivals = {}
    for role in (role for role in ("value", "weight") if role not in asked):
        if not (matches := suited(role)):
            raise InputError(
                f"no {role} column was recognised: {_listing(names, width)}; "
                f"choose with {options.hint(role, 'NAME', 'NUMBER')}"
            )
        twins = [at for at in matches if named(names[matches[0]], [names[at]])]
        found[role], rivals[role] = _only(role, twins, names, options), matches
    # R and pandas leave the column of row names without a name.
    unnamed = [0] if names and not names[0] and 0 not in found.values() else []
    ids = [found["id"]] if "id" in found else suited("id") + unnamed
    return Columns(found["value"], found["weight"], ids, names, rivals)


def _asked(role: str, choice: Any, names: Sequence[str], width: int, options: Options) -> int:
    number = position(choice, width)
    if number is not None and not (isinstance(choice, str) and choice.strip() in names):
        return number
    if matches := named(str(choice), names):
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
    shown = (f"{at} {name[:60]!r}" for at, name in enumerate(names, 1) if name)
    return f"the columns are {', '.join(shown):.20000}"


def roles_named(names: Sequence[str], options: Options) -> int:
    """For how many of value and weight the row has a name, as asked for or else a usual one."""
    found = 0
    for role in ("value", "weight"):
        choice = getattr(options, role)
        is_name = choice is not None and position(choice, len(names)) is None
        found += bool(named(str(choice), names) if is_name else likely(role, names))
    return found


def usual_width(rows: Sequence[Row]) -> int:
    """The most common length among the rows that hold numbers."""
    split = [row for row in rows if len(row) > 1 and not is_comment(as_names(row))]
    numeric = [row for row in split if any(spell(cell).is_number for cell in row)]
    return Counter(map(len, numeric or rows)).most_common(1)[0][0]


def header_names(row: Row, width: int) -> list[str]:
    """A row as names. Some tools separate the names in another way than the rows."""
    names = as_names(row)
    if names[:1] in (["#"], [";"]) and len(names) == width + 1:  # As numpy.savetxt writes it.
        return names[1:]
    if names and isinstance(row[0], str) and not any(names[1:]):
        for delimiter in DELIMITERS:
            if len(cells := split_line(row[0], delimiter)) == width:
                return as_names(cells)
    return names


def find_header(rows: Sequence[Row], options: Options) -> int | None:
    """Which of the first rows, none of them blank, holds the names."""
    if options.header is not None and options.header is not True:
        return 0 if options.header else None  # The rows begin at the line that it names.
    width = usual_width(rows)
    asked = [position(choice, width) for choice in (options.value, options.weight)]
    rows = [() if _is_remark(row, width) else row for row in rows]
    counts = []
    for at, row in enumerate(rows):
        if None not in asked and _numbers_at(row, asked) == 2:
            break  # The data has begun, and nothing below may pass for its header.
        counts.append(roles_named(header_names(row, width), options))
        if counts[-1] == 2 and len(header_names(row, width)) > 1:
            return at
    places = range(width) if None in asked else asked
    starts = (at for at, row in enumerate(rows) if len(row) >= width and _numbers_at(row, places))
    first_data = next(starts, 1)
    if None in asked and 1 in counts[: first_data + 1]:
        return max(at for at, count in enumerate(counts[: first_data + 1]) if count)
    for at in reversed(range(min(first_data, len(rows)))):
        names = header_names(rows[at], width)
        if sum(not is_missing(name) for place, name in enumerate(names) if place in places) > 1:
            return at
    return 0 if options.header else None


def _is_remark(row: Row, width: int) -> bool:
    """A comment, unless it could hold a name for each column."""
    names = header_names(row, width)
    is_header = len(names) == width and not _numbers_at(names, range(width))
    return is_comment(as_names(row)) and not is_header


def _numbers_at(row: Row, places: Sequence[int | None]) -> int:
    return sum(spell(row[at]).is_number for at in places if at is not None and at < len(row))
