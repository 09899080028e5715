"""The text layouts of the public knapsack benchmarks."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain, islice
from typing import NamedTuple

import numpy as np

from kspjax.data import decimals
from kspjax.data.budgets import Budget
from kspjax.data.instance import Instance
from kspjax.errors import InputError
from kspjax.readers.cells import spelling
from kspjax.readers.cells.capacities import amounts
from kspjax.readers.cells.numbers import Column, read_columns
from kspjax.readers.formats import decoding
from kspjax.readers.options import Options
from kspjax.readers.table.headers import roles_named
from kspjax.readers.wording import first_few, shortened
from kspjax.support.limits import MAX_BUDGETS, MAX_COUNT, MAX_ITEMS, whole_number

Row = tuple[int, list[str]]
Field = tuple[int, str]
_PAST_THE_END = "line {} follows the last of the {:,} items announced"
_ACTUAL = "actual_weights"  # This project's own addition: they follow the word, as the weights do.
_OF_TABLES = (
    *("value", "weight", "id", "categories", "delimiter", "sheet", "header"),
    *("bad_rows", "totals", "blank_values", "negative_values", "other_tables"),
)


class Stated(NamedTuple):
    """An instance as its file spells it, each number with its line."""

    capacities: list[Field]
    values: list[Field]
    weights: list[list[Field]]  # For each capacity.
    title: str = ""
    notes: tuple[str, ...] = ()
    number: int | None = None  # Among the problems of a file that gives them no titles.
    actual_weights: Sequence[list[Field]] = ()  # For each capacity.


Layout = Callable[[Iterator[Row]], Iterator[Stated]]


def as_rows(head: list[str], lines: Iterable[str]) -> Iterator[Row]:
    """The fields of each line that has any, also after a spreadsheet has saved the file."""
    has_commas = any("," in line for line in head) and decoding.guess_delimiter(head) == ","
    for number, line in enumerate(lines, 1):
        if not (line.startswith(decoding.COMMENTS) or decoding.SEP_LINE.fullmatch(line)):
            line = line.replace(";", " ").replace('"', " ")
            if fields := (line.replace(",", " ") if has_commas else line).split():
                yield number, fields


def recognise(head: list[str]) -> Layout | None:
    """The layout that a file's first lines show, if any."""
    head = [line[:10_000] for line in head]  # The first few fields tell, and a line may be huge.
    words = re.findall(r"[^\s,;#]+", head[0])
    if head[0].startswith("#") and len(words) == 2 == roles_named(words, Options()):
        return None  # A table's header, as numpy.savetxt writes it.
    rows = [fields for _, fields in as_rows(head, head)]
    keys = [fields[0] if len(fields) == 2 else "" for fields in rows]
    if any(keys[at : at + 4] == ["n", "c", "z", "time"] for at in range(len(keys))):
        return named_blocks
    if not all(spelling.spell(field).is_number for fields in rows[:1] for field in fields):
        return None
    match [len(fields) for fields in rows[:4]]:
        case [1, 3, width, _] if width != 3 or rows[0] == ["1"]:
            return or_library
        case [3, width, _, *_] if width > 3 and all(map(str.isdigit, rows[0][:2] + rows[1][:1])):
            return or_library
        case [2, *_] | [1] | [1, 1] | [1, 1, 2, *_] | [1, 3, *_]:
            return single
    return None


def single(rows: Iterator[Row]) -> Iterator[Stated]:
    """n, and the capacity beside it, below it, or (if the items have ids) after the items."""
    (line, (size, *beside)), second = next(rows), list(islice(rows, 1))
    rows, has_ids = chain(second, rows), not beside and any(len(row) == 3 for _, row in second)
    capacity = (line, beside[0]) if beside else None if has_ids else _field(rows, "capacity")
    try:
        items = _items(rows, (line, size), "id value weight" if has_ids else "value weight")
        stated = Stated([capacity or _field(rows, "capacity")], *items)
        # Pisinger's large files end with the best packing, as a line of flags.
        n, extra = len(stated.values), next(rows, None)
        if beside and extra and len(extra[1]) == n and set(extra[1]) <= {"0", "1"}:
            note = f"line {extra[0]} was read as a packing, not an item"
            stated, extra = stated._replace(notes=(note,) if n == 2 else ()), next(rows, None)
        if extra and extra[1] != [_ACTUAL]:
            raise InputError(_PAST_THE_END.format(extra[0], n))
    except InputError as error:
        advice = ". If it is a table without a header, set instance.value=1 instance.weight=2"
        raise InputError(f"{error}{advice if beside else ''}") from None
    if extra:
        actual = [(at, field) for at, row in rows for field in row]
        if len(actual) != n:
            raise InputError(f"{len(actual):,} actual weights follow line {extra[0]}, not {n:,}")
        stated = stated._replace(actual_weights=[actual])
    yield stated


def named_blocks(rows: Iterator[Row]) -> Iterator[Stated]:
    """Pisinger's CSV files, of many instances each."""
    above: list[Row] = []
    for line, fields in rows:
        if fields[0] != "n" or not above:
            above += [(line, fields)] if fields[0].strip("-") else []
            continue
        *titles, (_, name) = above
        # Only a title may be passed over, never what is left of a damaged instance.
        for number, title in titles:
            if spelling.spell(title[0]).is_number or title[0] in ("n", "c", "z", "time"):
                raise InputError(f"line {number} belongs to no instance")
        size = _field(iter([(line, fields)]), "n NUMBER")
        capacity, _, _ = (_field(rows, f"{key} NUMBER") for key in ("c", "z", "time"))
        values, weights = _items(rows, size, "id value weight taken")
        if (end := next(rows, None)) and end[1][0].strip("-"):
            raise InputError(_PAST_THE_END.format(end[0], len(values)))
        notes = tuple(f"skipped the title on line {number}" for number, _ in titles)
        yield Stated([capacity], values, weights, " ".join(name), notes)
        above = []
    if above:
        raise InputError(f"line {above[0][0]} belongs to no instance")


def or_library(rows: Iterator[Row]) -> Iterator[Stated]:
    """Perhaps a count; for each problem `n m optimum`, values, m rows of weights, capacities."""
    line, first = next(rows)
    fields = ((at, field) for at, row in chain([(line, first)], rows) for field in row)

    def take(count: int, what: str) -> list[Field]:
        if len(taken := list(islice(fields, count))) < count:
            raise InputError(f"it looks like an OR-Library file, but ends within {what}")
        return taken

    count = _size(next(fields), "the number of problems", MAX_COUNT) if len(first) == 1 else 1
    following = list(islice(fields, 1))  # The field after a problem may announce actual weights.
    for number in range(count):
        items, budgets, _ = following + take(3 - len(following), f"the sizes of problem {number}")
        n, m = _size(items, "n", MAX_ITEMS), _size(budgets, "m", MAX_BUDGETS)
        values, *weights = (take(n, f"the items of problem {number}") for _ in range(m + 1))
        capacities = take(m, f"the capacities of problem {number}")
        stated = Stated(capacities, values, weights, number=number if count > 1 else None)
        if (following := list(islice(fields, 1))) and following[0][1] == _ACTUAL:
            actual = [take(n, f"the actual weights of problem {number}") for _ in range(m)]
            stated, following = stated._replace(actual_weights=actual), list(islice(fields, 1))
        yield stated
    if following:
        raise InputError(f"line {following[0][0]} goes on after the {count:,} problem(s) announced")


def _size(field: Field, what: str, limit: int) -> int:
    count = spelling.spell(field[1]).read(None, trust_points=True)
    number = float(count) if count else shortened(field[1])
    return whole_number(f"{what} on line {field[0]}", number, 1, limit)


def _field(rows: Iterator[Row], shape: str) -> Field:
    """The number on the next line, which looks like `shape`."""
    if (row := next(rows, None)) is None:
        raise InputError(f"it ends before the line with '{shape}'")
    if row[1][:-1] != shape.split()[:-1]:
        raise InputError(f"line {row[0]} should hold '{shape}', not {' '.join(row[1])[:60]!r}")
    return row[0], row[1][-1]


def _items(rows: Iterator[Row], size: Field, shape: str) -> tuple[list[Field], list[list[Field]]]:
    n = _size(size, "n", MAX_ITEMS)
    width, at = len(shape.split()), shape.split().index("value")
    values, weights = [], []
    for line, fields in islice(rows, n):
        if len(fields) != width:
            raise InputError(f"line {line} should hold '{shape}', not {' '.join(fields)[:60]!r}")
        values.append((line, fields[at]))
        weights.append((line, fields[at + 1]))
    if len(values) < n:
        raise InputError(f"line {size[0]} announces {n:,} items, but it ends after {len(values):,}")
    return values, [weights]


def as_instances(
    layout: Layout, head: list[str], rest: Iterator[str], name: str, options: Options
) -> Iterator[Instance]:
    """Check the numbers. A capacity among the options replaces the file's."""
    has_columns = options.time is not None or options.features or options.endpoints
    if has_columns or len(options.weights) > 1 or options.actual_weight is not None:
        raise InputError("it is a benchmark file, which has no columns to choose from")
    idle = options.idle("a benchmark file has no columns or rows to choose from", *_OF_TABLES)
    idle += options.idle_without_times()
    titles = set()
    for stated in layout(as_rows(head, chain(head, rest))):
        rooms, values = _column(stated.capacities, "capacity"), _column(stated.values, "value")
        weights = [_column(fields, "weight") for fields in stated.weights]
        actual = [_column(fields, "actual weight") for fields in stated.actual_weights]
        columns = [rooms, values, *weights, *actual]
        read_columns(columns, options, trust_points=not any(";" in line for line in head))
        for column in columns:
            for at, kind in column.faults.items():
                problem = spelling.complaint(column.cells[at], kind, options)
                raise InputError(f"{column.place(at)}: {problem}")
        line, notes, capacity = stated.capacities[0][0], [*stated.notes, *idle], rooms.plain
        if options.capacity is not None:
            own = first_few(capacity, 10)
            notes.append(f"the capacity {options.capacity} replaces the {own} on line {line}")
            capacity = amounts([(w.mark, "") for w in weights], options)
        title = stated.title or name if stated.number is None else f"{name} problem {stated.number}"
        titles.add(title := f"{title} (line {line})" if title in titles else title)
        rows = np.arange(len(stated.values))
        table = np.column_stack([column.exact(rows) for column in weights])
        charged = np.column_stack([column.exact(rows) for column in actual]) if actual else None
        yield Instance(
            values.exact(rows), table, capacity, name=title, notes=notes, actual_weights=charged
        )


def _column(fields: list[Field], role: str) -> Column:
    return Column([cell for _, cell in fields], lambda at: f"line {fields[at][0]}, the {role}")


def as_kp_text(instance: Instance) -> str:
    """Write an instance as text, in a benchmark layout that `read_instances` reads back.

    The first line is `n capacity`, and each item has a line `value weight`. With several budgets
    the text is in OR-Library's layout. Any actual weights follow the line `actual_weights`.
    Features, times and `fractional` are left out.

    Args:
        instance: the items and the capacity to write.

    Returns:
        The text, which ends in a newline.

    Raises:
        InputError: if the instance has a matroid.

    Examples:
        >>> import kspjax
        >>> print(kspjax.instances.as_kp_text(kspjax.Instance([6, 5], [0.1, 7], 0.3)), end="")
        2 0.3
        6 0.1
        5 7
    """
    instance.refuse_matroid("this layout holds weights and capacities", "it has no such text")
    values = [decimals.as_text(units, instance.value_scale) for units in instance.value_units]
    weights = list(map(_weight_texts, instance.budgets))
    rooms = [decimals.as_text(each.capacity_units, each.scale) for each in instance.budgets]
    if len(rooms) == 1:
        lines = [[str(instance.n), *rooms], *map(list, zip(values, *weights, strict=True))]
    else:
        lines = [["1"], [f"{instance.n} {len(rooms)} 0"], values, *weights, rooms]
    if instance.has_actual_weights:
        actual = list(map(_weight_texts, instance.on_actual_weights().budgets))
        lines += [[_ACTUAL], *(actual if len(rooms) > 1 else ([text] for text in actual[0]))]
    return "".join(f"{' '.join(line)}\n" for line in lines)


def _weight_texts(budget: Budget) -> list[str]:
    if budget.uncut is not None:
        return [decimals.as_text(each, budget.uncut.typed_scale) for each in budget.uncut.typed]
    texts = []
    for units, weight in zip(budget.units.tolist(), budget.weights.tolist(), strict=True):
        if units > budget.capacity_units:  # Only the float remembers by how much it is too heavy.
            units = max(units, round(decimals.as_typed(weight, "a weight") * budget.scale))
        texts.append(decimals.as_text(units, budget.scale))
    return texts
