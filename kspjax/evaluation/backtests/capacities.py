"""The capacity in force at each offer of a log, as the option `set_capacity` changes it."""

from bisect import bisect_left
from collections.abc import Mapping, Sequence
from fractions import Fraction
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from kspjax.data import clocks
from kspjax.data.allowance import Amounts, amounts_of
from kspjax.data.instance import Instance
from kspjax.data.periods import Period, Piece
from kspjax.errors import InputError
from kspjax.readers.cells.times import read_time
from kspjax.support.limits import whole_number


class Change(NamedTuple):
    moment: int  # in microseconds, or a row counted from 0
    label: str
    capacities: Amounts


class Capacities(NamedTuple):
    """Those of one period that has offers, without its balance.

    Attributes:
        firsts: the offer from which each holds. That is n for one set after the last offer.
        amounts: in the order in which they held.
        unused: the sum of those of the empty periods since the last that had offers.
    """

    firsts: tuple[int, ...]
    amounts: tuple[Amounts, ...]
    unused: Amounts


def capacities_of(log: Instance) -> Amounts:
    """Exactly as the log counts them."""
    return tuple(
        each.stated if log.fractional and each.stated else Fraction(each.capacity_units, each.scale)
        for each in log.budgets
    )


def changes_of(given: Any, log: Instance, period: Period) -> list[Change]:
    """From a dict or a list of pairs, by time."""
    if given is None:
        return []
    pairs = list(given.items()) if isinstance(given, Mapping) else given
    if not (_is_list(pairs) and all(_is_list(each) and len(each) == 2 for each in pairs)):
        example = "{1001: 30}" if period.rows else "{2024-03-15: 30}"
        raise InputError(
            f"set_capacity maps a {'row' if period.rows else 'time'} to the capacity from then on, "
            f"as in {example}, and is not {given!r}"
        )
    changes = sorted(_change(when, capacity, log, period) for when, capacity in pairs)
    for one, other in pairwise(changes):
        if one.moment == other.moment:
            raise InputError(f"set_capacity has two capacities for {one.label}")
    moments = _moments(log, period)
    first = period.start(period.locate_one(int(moments.min()))[0])
    for change in changes:
        if not first <= change.moment <= moments.max():
            where = "before the first period" if change.moment < first else "after the last offer"
            raise InputError(f"set_capacity has {change.label}, which is {where} of {log.name}")
    return changes


def in_force(
    log: Instance, period: Period, pieces: Sequence[Piece], changes: Sequence[Change]
) -> list[Capacities]:
    """For each piece. A change comes before the offers that have its very time."""
    amounts = [capacities_of(log), *(each.capacities for each in changes)]
    times, moments = [each.moment for each in changes], _moments(log, period)
    indices = [period.locate_one(time)[0] for time in times]
    found, earlier = [], pieces[0].index
    for piece in pieces:
        in_gap, own, later = (
            bisect_left(indices, at) for at in (earlier + 1, piece.index, piece.index + 1)
        )
        # An empty period counts with the capacity at its end.
        in_gap = min(in_gap, own)  # no gap comes before the first piece
        edges = [earlier + 1, *indices[in_gap:own], piece.index]
        counts = [period.count_between(start - 1, end) for start, end in pairwise(edges)]
        unused = tuple(np.array(counts, object) @ np.array(amounts[in_gap : own + 1], object))
        firsts = [0, *np.searchsorted(moments[piece.rows], times[own:later]).tolist()]
        held = dict(zip(firsts, amounts[own : later + 1], strict=True))
        found.append(Capacities(tuple(held), tuple(held.values()), unused))
        earlier = piece.index
    return found


def _is_list(given: object) -> bool:
    return isinstance(given, Sequence) and not isinstance(given, str)


def _moments(log: Instance, period: Period) -> np.ndarray:
    return np.arange(log.n) if period.rows else np.asarray(log.times).astype(np.int64)


def _change(when: Any, capacity: Any, log: Instance, period: Period) -> Change:
    for each in capacity if _is_list(capacity) else [capacity]:
        if isinstance(each, str) and ("/" in each or "%" in each):
            raise InputError(
                f"set_capacity takes numbers, and no part of the weight such as {each}"
            )
    capacities = amounts_of("set_capacity", capacity, len(log.budgets))
    if period.rows:
        row = whole_number("a row of set_capacity", when, 1)
        return Change(row - 1, f"row {row}", capacities)
    try:
        moment = read_time(when, period.zone)
    except InputError as error:
        problem = str(error).partition("; set date_order")[0]
        raise InputError(f"in set_capacity, {problem}; write it as 2025-12-31T18:00") from None
    return Change(moment, str(clocks.as_datetime(moment, period.zone)), capacities)
