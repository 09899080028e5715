"""A capacity that is typed like a cell, read as the weights that it is for."""

import re
from collections.abc import Iterator, Sequence
from typing import Any

from kspjax.errors import InputError
from kspjax.readers.cells import units
from kspjax.readers.cells.spelling import spell
from kspjax.readers.options import Options, as_list
from kspjax.support.notes import log_note_once

_THOUSANDS = re.compile(r"[1-9][0-9]{0,2}\.[0-9]{3}")


def amount(capacity: Any, mark: str | None, unit: str = "") -> Any:
    """In plain digits. `mark` and `unit` are those of the weights' cells."""
    if mark == "," and _THOUSANDS.fullmatch(text := str(capacity).strip()):
        doubt = f"the capacity {text} could be {float(text)} or {text.replace('.', '')}"
        if text.endswith("0"):  # as no one writes a decimal
            raise InputError(f"{doubt}; write it plainly")
        log_note_once(f"{doubt}, and is read as {text}")
    if not isinstance(capacity, str) or re.fullmatch(r"[\d.]+|.*/.*", capacity.strip()):
        return capacity
    if "%" in capacity:
        return capacity.replace(",", ".")
    point, comma, own_unit = spell(capacity)
    if unit and own_unit not in ("", unit):
        raise _other_unit(capacity, unit)
    # In $5,000 the comma parts thousands, unless it is the table's decimal mark.
    if point and comma and point != comma and (mark or ".") in re.findall(r"\d([.,])", capacity):
        raise InputError(f"the capacity {capacity!r} could be {point} or {comma}; write it plainly")
    return (comma or point if mark == "," else point or comma) or capacity


def amounts(spellings: Sequence[tuple[str | None, str]], options: Options) -> list[Any]:
    """A capacity for each weight, given its mark and unit. One part such as 25% serves for all."""
    given = as_list(options.capacity)
    if len(given) == 1 and re.search("[%/]", str(given[0])):
        given *= len(spellings)
    if len(given) != len(spellings):
        raise InputError(
            f"there are {len(spellings)} weight(s) for each item, but {options.prefix}capacity has "
            f"{len(given)} number(s); give a list with one for each weight"
        )
    return [amount(each, *spelling) for each, spelling in zip(given, spellings, strict=True)]


def check_units(capacities: Sequence[Any], weight_units: Sequence[str]) -> None:
    """For units that may be spelled otherwise than the capacity's, as in `Cost (USD)` and $600."""
    for capacity, unit in zip(capacities, weight_units, strict=False):
        if "%" not in str(capacity) and units.are_different(spell(str(capacity)).unit, unit):
            raise _other_unit(capacity, unit)


def percent_note(capacities: Sequence[Any], weight_units: Sequence[str]) -> Iterator[str]:
    for capacity, unit in zip(capacities, weight_units, strict=False):
        if unit == "%" and "%" in str(capacity):
            yield (
                f"the capacity {capacity} is that part of the total weight, though the weights are "
                "percentages too; for a limit on their sum, write a plain number"
            )


def _other_unit(capacity: Any, unit: str) -> InputError:
    return InputError(f"the capacity {capacity!r} is not in {unit} like the weights")
