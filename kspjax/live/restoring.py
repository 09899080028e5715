"""From a selector's settings to its stored set-up, and back through a replay of its offers."""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from kspjax.core.algorithm import Algorithm
from kspjax.core.stored_algorithm import from_plain, plain
from kspjax.data.allowance import Allowance
from kspjax.data.live_budgets import LiveBudgets
from kspjax.errors import InputError
from kspjax.live import checkpoint
from kspjax.live.accounts.records import Record
from kspjax.live.journal import Stored
from kspjax.live.position import Position
from kspjax.live.round import Round
from kspjax.live.schedule import Schedule
from kspjax.support.input_types import Plain
from kspjax.support.limits import whole_number
from kspjax.support.own_code import own_code


class Restored(NamedTuple):
    schedule: Schedule
    round: Round
    notes: dict[str, str]  # by their kind


def setup_of(schedule: Schedule, own: Round) -> Plain:
    """All but the algorithm, which a file names and a pickle holds."""
    setup: Plain = {"n": schedule.n, "capacity": schedule.budgets.as_text(), "seed": schedule.seed}
    setup |= schedule.allowance.plain()
    if schedule.budgets.fractional:
        setup["fractional"] = True
    if schedule.announced:
        setup["announced"] = plain(schedule.announced)
    if own.position.period is not None:
        setup |= {**own.position.plain(), "zone_is_given": schedule.zone_is_given}
    if schedule.source is not None:
        setup["source"] = schedule.source
    return setup | {"code": own_code(), "inherited": own.inherited}


def stored_setup_of(schedule: Schedule, own: Round) -> Plain:
    return {"algorithm": plain(schedule.algorithm), **setup_of(schedule, own)}


def from_file(stored: Stored, algorithm: Algorithm | None, strict: bool) -> Restored:
    lines = stored.lines()
    with stored.naming_the_line():
        algorithm = algorithm or from_plain(stored.setup["algorithm"])
        schedule, own = _started(algorithm, stored.setup, len(lines), strict)
        checkpoint.follow(stored.path, stored_setup_of(schedule, own), lines, own)
        done = len(own.lines)
        return _repeated(schedule, own, lines[done:], stored.records(done), stored.point_at)


def from_memory(
    algorithm: Algorithm, setup: Plain, lines: Sequence[str], records: Iterable[Record]
) -> Restored:
    schedule, own = _started(algorithm, setup, len(lines), strict=True)
    return _repeated(schedule, own, lines, records, lambda offer: None)


def _started(
    algorithm: Algorithm, setup: Plain, offers: int, strict: bool
) -> tuple[Schedule, Round]:
    position = Position.from_plain(setup)
    budgets = LiveBudgets.from_text(setup["capacity"], setup.get("fractional", False))
    allowance, announced = Allowance.from_plain(setup, len(budgets.units)), setup.get("announced")
    schedule = Schedule.checked(
        algorithm, setup["n"], budgets, allowance, setup["seed"], announced, position.period
    )
    schedule.spent_is_given = any(allowance.spent)
    schedule.zone_is_given = setup.get("zone_is_given", False)
    schedule.source = setup.get("source")
    own = schedule.round_at(position)
    # The same code must give the same answers. Where it does not, the file or the rule has changed.
    is_checked = strict and setup.get("code") == own_code()
    own.inherited = whole_number("inherited", setup["inherited"], 0) if is_checked else offers
    return schedule, own


def _repeated(
    schedule: Schedule,
    own: Round,
    lines: Sequence[str],
    records: Iterable[Record],
    point_at: Callable[[int], None],
) -> Restored:
    name, differences, notes = schedule.algorithm.name, 0, {}
    for agrees in own.repeat(lines, records):
        if not agrees and len(own.lines) > own.inherited:
            point_at(len(own.lines) - 1)
            raise InputError(
                f"{name} now answers this offer otherwise. If the rule was corrected, "
                "Selector.load(path, strict=False).save(path) lets the stored answers stand"
            )
        differences += not agrees
    if differences:
        notes["changed"] = (
            f"{name} would answer {differences:,} stored offer(s) otherwise; the stored answers "
            "stand, and the room is what they left"
        )
    if min(own.books.ledger.rooms) < 0 and own.books.offers == len(own.lines):
        notes["overspent"] = "the stored answers spent more than the capacity, so no room is left"
    return Restored(schedule, own, notes)
