"""Which columns hold the value, the weights and the rest."""

import difflib
import re
from collections.abc import Iterable, Sequence
from itertools import chain
from typing import Any, NamedTuple, TypeVar

from kspjax.errors import InputError
from kspjax.readers.cells.date_parts import MOST_COLUMNS, DateParts
from kspjax.readers.cells.names import likely, named
from kspjax.readers.cells.spelling import Cell, spell
from kspjax.readers.formats.decoding import COMMENTS
from kspjax.readers.options import ONE, Choice, Options, as_list
from kspjax.readers.wording import first_few, quoted, shortened

Row = Sequence[Cell]
_Cell = TypeVar("_Cell", bound=Cell)
ROW_NAME = "row name"
ACTUAL_WEIGHT = "actual weight"  # As a role.
ONES = -1  # The position of a column that is not there, and holds a 1 in every row.
_LONGEST_LISTING = 1000
_FEW = 5


class Columns(NamedTuple):
    """Positions from 0, and the header's names (none if there is no header)."""

    value: int
    weights: list[int]
    features: dict[str, int]
    time: list[int]  # None, one, or several that say it together.
    ids: list[int]  # The likeliest first. Only their cells show which of them never repeats.
    names: Sequence[str]
    rivals: dict[str, list[int]]  # By role, the other columns that could have had it.
    date_parts: DateParts | None  # If there is a time.
    endpoints: Sequence[int] = ()  # Two, if the rows are edges.
    actual_weights: Sequence[int] = ()  # One for each weight, if those are estimates.

    @property
    def roles(self) -> list[tuple[str, int]]:
        """The value, weights, actual weights, features, endpoints and time, in this order."""
        roles = [("value", self.value), *(("weight", at) for at in self.weights)]
        roles += [(ACTUAL_WEIGHT, at) for at in self.actual_weights]
        roles += [(f"feature {shortened(name)}", at) for name, at in self.features.items()]
        roles += [("endpoint", at) for at in self.endpoints]
        return roles + [("time", at) for at in self.time]

    @property
    def read(self) -> set[int]:
        """The columns whose cells are kept."""
        return {*(at for _, at in self.roles), *self.ids} - {ONES}

    @property
    def amounts(self) -> list[int]:
        """The columns of the value and the weights."""
        return [at for at in (self.value, *self.weights) if at != ONES]

    def numbers_in(self, cells: Sequence[str]) -> list[str]:
        return [cell_at(cells, at) for at in self.amounts]

    def name(self, position: int) -> str:
        return self.names[position] if 0 <= position < len(self.names) else ""

    def label(self, position: int) -> str:
        if position == ONES:
            return "no column (1 for every row)"
        name = self.name(position)
        return f"column {position + 1} ({quoted(name)})" if name else f"column {position + 1}"

    def choice(self, position: int) -> Choice:
        """What chooses this column again: its name if that is enough, or else its number."""
        name = self.name(position)
        is_enough = named(name, self.names) == [position] and not spell(name).is_number
        return ONE if position == ONES else name if is_enough else position + 1

    def choices(self) -> dict[str, Any]:
        """The options that choose all these columns again."""
        weights, time = (list(map(self.choice, each)) for each in (self.weights, self.time))
        features = [
            name if name == self.choice(at) else f"{name}={self.choice(at)}"
            for name, at in self.features.items()
        ]
        return {
            "value": self.choice(self.value),
            "weight": weights if len(weights) > 1 else weights[0],
            "features": features or None,
            "time": time if len(time) > 1 else next(iter(time), None),
        }

    def note(self, id_column: int | None) -> str:
        roles = self.roles if id_column is None else [*self.roles, ("id", id_column)]
        if self.endpoints:
            roles.remove(("weight", ONES))
        note = ", ".join(f"{role} from {self.label(at)}" for role, at in roles)
        for role, rivals in self.rivals.items():
            if others := [self.label(at) for at in rivals if at not in self.amounts]:
                note += f"; the {role} could also be {' or '.join(others[:_FEW])}"
                note += f" or {len(others) - _FEW:,} more" * (len(others) > _FEW)
        return note


def cell_at(cells: Sequence[_Cell], position: int) -> _Cell | str:
    return "1" if position == ONES else cells[position] if position < len(cells) else ""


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

    def listing(wanted: Any) -> str:
        if not names:
            return f"there is no header, and the columns count from 1 to {width}"
        return f"the columns are {numbered(names, wanted)}"

    def asked(role: str, choice: Any) -> int:
        if matches := matching(choice, names, width):
            return _only(role, matches, names, options)
        if choice == ONE and role in ("value", "weight", "actual_weight"):
            return ONES
        hint = options.hint(role, shortened(choice))
        raise InputError(f"{hint} matches no column: {listing(choice)}")

    found = {"weight": [asked("weight", choice) for choice in options.weights]}
    found["actual_weight"] = [asked("actual_weight", at) for at in as_list(options.actual_weight)]
    for role in ("value", "time", "id"):
        found[role] = [asked(role, choice) for choice in as_list(getattr(options, role))]
        if len(found[role]) > (MOST_COLUMNS if role == "time" else 1):
            raise InputError(f"{options.prefix}{role} cannot be {len(found[role])} columns")
    found["endpoints"] = [asked("endpoints", choice) for choice in options.endpoints]
    if len({*found["endpoints"], *found["value"]}) < len(found["endpoints"] + found["value"]):
        raise InputError(f"{options.prefix}endpoints must be two columns beside the value")
    features = {name: asked("features", choice) for name, choice in _features(names, options)}

    def free(positions: Iterable[int]) -> list[int]:
        return [at for at in positions if at not in chain(features.values(), *found.values())]

    rivals = {}
    for role in (role for role in ("value", "weight") if not found[role]):
        # What an edge is worth is usually called its weight.
        usual = likely(role, names) + (likely("weight", names) if options.endpoints else [])
        if matches := free(dict.fromkeys(usual)):
            twins = [at for at in matches if named(names[matches[0]], [names[at]])]
            found[role], rivals[role] = [_only(role, twins, names, options)], matches
        elif role == "weight" and features and str(options.capacity) in ("1", "1.0"):
            found[role] = [ONES]  # The secretary problem, with predictions.
        else:
            raise InputError(
                f"no {role} column was recognised: {listing(role)}; choose with "
                f"{options.hint(role, 'NAME', 'NUMBER')}, or give every row a 1 with "
                f"{options.hint(role, ONE)}"
            )
    if len(set(found["weight"])) < len(found["weight"]):
        raise InputError(f"{options.prefix}weight names one column twice")
    if (actual := found["actual_weight"]) and len(actual) != len(found["weight"]):
        raise InputError(
            f"there are {len(found['weight'])} weight(s) for each item, but {options.prefix}"
            f"actual_weight names {len(actual)} column(s); give one for each, and for a weight "
            "that is known beforehand its own column"
        )
    # R and pandas leave the column of row names without a name.
    unnamed = [0] if names and not names[0] else []
    ids = found["id"] or free(likely("id", names) + unnamed)
    time = found["time"]
    parts = DateParts([cell_at(names, at) for at in time], options) if time else None
    value, weights, endpoints = found["value"][0], found["weight"], found["endpoints"]
    return Columns(value, weights, features, time, ids, names, rivals, parts, endpoints, actual)


def _features(names: Sequence[str], options: Options) -> list[tuple[str, Any]]:
    """Each feature's name and column. `prediction=forecast` reads a column under another name."""
    pairs: list[tuple[str, Any]] = []
    for entry in options.features:
        name, _, choice = str(entry).partition("=")
        is_renamed = bool(choice) and entry not in names
        pairs.append((name.strip(), choice) if is_renamed else (str(entry), entry))
    if len(dict(pairs)) < len(pairs):
        raise InputError(f"{options.prefix}features has one name twice")
    return pairs + [(name, name) for name in options.categories if name not in dict(pairs)]


def matching(choice: Any, names: Sequence[str], width: int) -> list[int]:
    """The positions that a number or a name stands for, of columns and of sheets alike."""
    number, is_name = position(choice, width), isinstance(choice, str) and choice.strip() in names
    return named(str(choice), names) if number is None or is_name else [number]


def _only(role: str, matches: list[int], names: Sequence[str], options: Options) -> int:
    if len(matches) > 1:
        problem = f"{len(matches)} columns are called {quoted(names[matches[0]])} or nearly so"
        hint = options.hint(role, *(at + 1 for at in matches[:_FEW]))
        raise InputError(f"{problem}; choose with {hint}")
    return matches[0]


def numbered(names: Sequence[str], wanted: Any = None) -> str:
    """The names with their numbers. Of too many, the first few and those nearest to `wanted`."""
    entries = {at: f"{at + 1} {quoted(name)}" for at, name in enumerate(names) if name}
    if len(whole := ", ".join(entries.values())) <= _LONGEST_LISTING:
        return whole
    listing = f"{first_few(list(entries.values()))} ({len(entries):,} in all)"
    places = {shortened(names[at]).casefold(): at for at in reversed(entries)}
    if wanted is not None and (nearest := _nearest(shortened(wanted).casefold(), list(places))):
        listing += f", of which the nearest are {', '.join(entries[places[n]] for n in nearest)}"
    return listing


def _nearest(wanted: str, names: list[str]) -> list[str]:
    """Those that are spelled nearly alike, and then those that hold it."""
    alike = difflib.get_close_matches(wanted, names, _FEW)
    holding = sorted((name for name in names if wanted in name), key=len)
    return list(dict.fromkeys([*alike[:3], *holding, *alike]))[:_FEW]
