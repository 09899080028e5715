"""A call as it is stored, with its numbers as typed, and as it is read back."""

from collections.abc import Mapping
from fractions import Fraction
from numbers import Integral
from typing import Any
from uuid import UUID

from kspjax.data.allowance import Amounts
from kspjax.data.budgets import is_list
from kspjax.data.decimals import Ratio, as_ratio
from kspjax.data.features import one_number
from kspjax.errors import InputError
from kspjax.live.stream.offer_labels import MAX_PRIORITY
from kspjax.live.stream.offers import Offer
from kspjax.support.input_types import Amount, Number
from kspjax.support.limits import whole_number
from kspjax.support.options import check_switches, check_type

MAX_ID_LENGTH = 256
# An offer and then its answer, or else a "call": settle, cancel or set_capacity.
Record = dict[str, Any]
Id = str | int | UUID


def as_stored(amount: Amount) -> str | list[str]:
    return list(map(str, amount)) if is_list(amount) else str(amount)


def checked_id(given: Any) -> str:
    """As text, so that 7 and "7" are one id, in Python as in a file."""
    if isinstance(given, bool) or not isinstance(given, str | Integral | UUID):
        raise InputError(f"an id is text, a whole number or a UUID, not {given!r:.60}")
    if not 0 < len(text := str(given)) <= MAX_ID_LENGTH:
        raise InputError(f"an id has from 1 to {MAX_ID_LENGTH} characters, not {len(text):,}")
    return text


def record_of(
    value: Number,
    weight: Amount,
    priority: Number,
    features: Mapping[str, float] | None,
    barred: bool,
) -> Record:
    if priority is not None:
        priority = whole_number("priority", priority, 0)
    record: Record = {"value": str(value), "weight": as_stored(weight), "priority": priority}
    check_type("features", features, Mapping, "numbers by name")
    if features:
        record["features"] = {name: _feature(name, features[name]) for name in features}
    check_switches(barred=barred)
    if barred:
        record["barred"] = True
    return record


def _feature(name: str, given: Any) -> float:
    try:
        return one_number(f"the feature {name!r}", given)
    except InputError as error:
        cure = "; give a word as instances.category(word)" if isinstance(given, str) else ""
        raise InputError(f"{error}{cure}") from None


def offer_of(record: Record) -> Offer:
    """Raises if the record is no offer."""
    value, weight, priority = (
        as_ratio(record["value"], "the value"),
        record["weight"],
        record["priority"],
    )
    if isinstance(weight, list):
        weights = tuple(as_ratio(each, "the weight") for each in weight)
    else:
        weights = (as_ratio(weight, "the weight"),)
    if priority is not None:
        priority = whole_number("priority", priority, 0, MAX_PRIORITY)
    features, elapsed = record.get("features", {}), record.get("elapsed")
    return Offer(value, weights, priority, features, elapsed, record.get("barred", False))


def as_amounts(ratios: tuple[Ratio, ...]) -> Amounts:
    return tuple(Fraction(*each) for each in ratios)
