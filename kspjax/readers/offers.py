"""The cells of one line as an offer, read as the lines before it were."""

from collections.abc import Iterable, Sequence
from datetime import datetime
from decimal import Decimal
from typing import Any, NamedTuple

from kspjax.data.clocks import Micros
from kspjax.data.features import category, one_number
from kspjax.errors import InputError
from kspjax.readers.cells import capacities, spelling, times, units
from kspjax.readers.cells.names import named
from kspjax.readers.cells.spelling import Cell, as_label
from kspjax.readers.options import Options, as_list
from kspjax.readers.table.columns import Columns, cell_at
from kspjax.readers.wording import quoted, shortened
from kspjax.support.input_types import Plain
from kspjax.support.notes import log_note, log_note_once


class Offer(NamedTuple):
    """An item as `Selector.offer` takes it, and the line of the input that it came on."""

    line: int
    value: Decimal
    weight: Decimal | tuple[Decimal, ...]  # A tuple for several budgets.
    is_barred: bool = False  # A loss, which arrives but must not be taken.
    features: dict[str, float] | None = None
    time: datetime | None = None  # With the offset that its line stated, if any.


class Spelled(NamedTuple):
    """A cell in its role. A category or a time has its text alone."""

    text: str
    plain: str | None = None
    fault: str | None = None
    mark: str | None = None
    unit: str = ""
    is_number: bool = False


def _keys(chosen: Columns) -> list[str]:
    """For each role. A column's position would not do, since the next header may differ."""
    return [f"{place} {role}" for place, (role, _) in enumerate(chosen.roles)]


def counted_feature(budget: str, features: Iterable[str]) -> str:
    """The feature in a budget's name such as team=red. Either half may hold a = too."""
    starts = (name for name in features if budget.startswith(f"{name}="))
    return max(starts, key=len, default=budget.partition("=")[0])


class OfferReader:
    """What the good lines so far have shown of each column: its mark, its unit and its kind."""

    def __init__(self, options: Options) -> None:
        self.options, self.clock = options, times.TimeReader(options)
        self.marks: dict[str, str | None] = {}  # By `_keys`, as are the units.
        self.units: dict[str, str] = {}
        self.names: dict[str, str] = {}  # Of the columns, by `_keys` too.
        self.holds_words: dict[str, bool] = {}  # By feature.
        self.header: Sequence[str] = ()  # Of delimited text, for a restart that leaves it out.
        self.capacities: Sequence[Any] = ()  # As they were typed, if the weights are held to them.
        self._alike: set[tuple[tuple[str, str], ...]] = set()  # The weights that suited them.

    @property
    def budgets(self) -> list[str]:
        """What each capacity is spent on. A weight that no option names is an empty text."""
        return list(map(str, [*(self.options.weights or [""]), *self.options.counted]))

    def proven(self) -> Plain:
        """For `resume`, after a restart."""
        return {
            "budgets": self.budgets,
            "marks": dict(self.marks),
            "units": dict(self.units),
            "names": dict(self.names),
            "header": list(self.header),
            "holds_words": dict(self.holds_words),
            "date_orders": sorted(self.clock.orders),
            "time_unit": self.clock.unit,
        }

    def resume(self, proven: Plain, latest: Micros | None) -> None:
        """Goes on from an earlier reader, whose last time was `latest`. Options come first."""
        self.marks, self.units = dict(proven["marks"]), dict(proven["units"])
        self.names, self.header = dict(proven["names"]), list(proven["header"])
        self.holds_words = dict(proven["holds_words"])
        self.clock.unit = self.clock.unit or proven["time_unit"]
        self.clock.first = self.clock.previous = latest
        if self.options.date_order is None:
            self.clock.orders = set(proven["date_orders"])

    def spelled(self, cells: Sequence[Cell], chosen: Columns, trust_points: bool) -> list[Spelled]:
        """A cell for each of the columns' roles."""
        texts = [cell_at(cells, at) for _, at in chosen.roles]
        signed, row = 1 + len(chosen.weights), [Spelled(as_label(text)) for text in texts]
        features = enumerate(chosen.features, signed)
        numeric = [place for place, name in features if not self._is_category(name, texts[place])]
        spellings = {place: spelling.spell(texts[place]) for place in [*range(signed), *numeric]}
        known = [self.options.decimal or self.marks.get(key) for key in _keys(chosen)]
        marks = {place: known[place] or own.mark for place, own in spellings.items()}
        for place, own in spellings.items():
            text, mark = texts[place], marks[place] or spelling.shared_mark(marks.values())
            plain = own.read(mark, trust_points)
            fault = spelling.fault(text, plain, mark, is_signed=place >= signed)
            row[place] = Spelled(
                row[place].text, plain, fault, marks[place], own.unit, is_number=True
            )
        return row

    def _is_category(self, name: str, text: Cell) -> bool:
        if name in self.options.categories:
            return True
        return self.holds_words.get(name, spelling.is_word(text))

    def offer(self, line: int, row: list[Spelled], chosen: Columns) -> Offer | None:
        """None for a bad row that is to be skipped."""
        roles, signed = chosen.roles, 1 + len(chosen.weights)
        if (first := self.options.objection([each.fault for each in row])) is not None:
            self._refuse(*roles[first], row[first], chosen)
            return None
        places = {key: at for key, (_, at) in zip(_keys(chosen), roles, strict=True)}
        self._check_units(row, places, chosen)
        self._check_capacities(row, chosen)
        names = {key: name for key, at in places.items() if (name := chosen.name(at))}
        renamed = [] if names == self.names else self._renamed(chosen)
        cells = dict(zip(chosen.features, row[signed:], strict=False))
        features = {name: self._feature(name, cell) for name, cell in cells.items()}
        weights = [Decimal(str(each.plain)).copy_abs() for each in row[1:signed]]
        weights += self._counts(cells, features)
        time = None
        if chosen.date_parts:
            text = chosen.date_parts.joined(*(each.text for each in row[signed + len(cells) :]))
            if (time := self.clock.read(text)) is None:
                fault = times.fault(text, self.options)
                self._refuse("time", chosen.time[0], Spelled(str(text), fault=fault), chosen)
                return None
        for note in renamed:
            log_note(note)
        self.names |= names
        for key, each in zip(places, row, strict=True):
            self.marks[key] = self.marks.get(key) or each.mark
            self.units[key] = self.units.get(key) or each.unit
        self.holds_words = {name: not cell.is_number for name, cell in cells.items()}
        value = Decimal(0 if row[0].fault else str(row[0].plain)).copy_abs()
        is_barred = row[0].fault == "negative" and self.options.negative_values == "pass"
        weight = weights[0] if len(weights) == 1 else tuple(weights)
        return Offer(line, value, weight, is_barred, features or None, time)

    def _check_units(self, row: list[Spelled], places: dict[str, int], chosen: Columns) -> None:
        for (key, at), each in zip(places.items(), row, strict=True):
            if not (unit := self.units.get(key)) or each.unit == unit:
                continue
            if each.unit:
                raise InputError(
                    f"{chosen.label(at)}: {quoted(each.text)} is not in {unit} like those before"
                )
            if not units.is_currency(unit) and float(each.plain or 0):
                log_note_once(
                    f"{chosen.label(at)} was in {unit}, and now has a number without a unit; it is "
                    "read as it stands"
                )

    def _check_capacities(self, row: list[Spelled], chosen: Columns) -> None:
        cells = zip(chosen.weights, row[1:], strict=False)
        weights = tuple((chosen.name(at), each.unit) for at, each in cells)
        if weights not in self._alike:
            stated = [unit or units.unit_in(name) for name, unit in weights]
            capacities.check_units(self.capacities, stated)
            self._alike.add(weights)

    def _renamed(self, chosen: Columns) -> list[str]:
        """Notes on a restart's new names. Raises if a usual name or a number has gone astray."""
        options, notes = self.options, []
        asked = options.value, *options.weights, *options.features, *as_list(options.time)
        for (role, at), key in zip(chosen.roles, _keys(chosen), strict=True):
            old, new = self.names.get(key), chosen.name(at)
            if not old or not new or old == new:
                continue
            change = f"the {role} is {chosen.label(at)}, where earlier offers had {quoted(old)}"
            if units.are_different(units.unit_in(old), units.unit_in(new)):
                raise InputError(f"{change}; convert it, or begin a new state")
            is_asked = any(named(str(each).rpartition("=")[2], [new]) for each in asked if each)
            if not is_asked and named(old, chosen.names) not in ([], [at]):
                raise InputError(f"{change}; choose the columns by their names")
            notes.append(change)
        return notes

    def _refuse(self, role: str, position: int, cell: Spelled, chosen: Columns) -> None:
        options, kind = self.options, str(cell.fault)
        if options.bad_rows == "stop" or kind in spelling.NEVER_SKIPPED:
            is_worthless = role == "value" and kind in ("missing", "negative")
            advice = f"; set {options.remedy(role, kind)}" if is_worthless else ""
            problem = spelling.complaint(cell.text, kind, options)
            raise InputError(f"{chosen.label(position)}: {problem}{advice}")

    def _feature(self, name: str, cell: Spelled) -> float:
        if cell.is_number:
            return float(str(cell.plain)) + 0.0
        if name not in self.options.categories and spelling.spell(cell.text).is_number:
            raise InputError(
                f"the feature {name!r} was a word before, and here is {quoted(cell.text)}; "
                f"if both are categories, set categories=[{name}]"
            )
        return category(cell.text)

    def _counts(self, cells: dict[str, Spelled], features: dict[str, float]) -> list[Decimal]:
        """The offer's weight in each budget of `Instance.at_most`, from that budget's name."""
        counts, is_capped = [], dict[str, bool]()
        for budget in map(str, self.options.counted):
            name = counted_feature(budget, features)
            kind = budget[len(name) + 1 :]
            if budget == "items":
                counts.append(Decimal(1))
                continue
            if name not in features:
                raise InputError(f"counted has {budget}, but {name} is not among the features")
            number = one_number(budget, kind) if cells[name].is_number else category(kind)
            counts.append(Decimal(features[name] == number))
            is_capped[name] = is_capped.get(name, False) or features[name] == number
        for name in (name for name in is_capped if not is_capped[name]):
            kind = shortened(cells[name].text)
            raise InputError(f"{name}={kind} has no budget among those counted")
        return counts
