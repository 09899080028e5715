"""Offers answered one at a time, under one budget or one for each period."""

import json
import os
import threading
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, Self, TypeVar

from kspjax.core.algorithm import Algorithm
from kspjax.data.allowance import Allowance
from kspjax.data.live_budgets import LiveBudgets
from kspjax.errors import InputError
from kspjax.instances import Instance
from kspjax.live import checkpoint, journal, restoring, resuming, state_file
from kspjax.live.accounts.ledger import Entry
from kspjax.live.accounts.records import Id, Record, as_stored, checked_id, offer_of, record_of
from kspjax.live.bidding import highest_weight, lowest_value
from kspjax.live.resuming import Progress
from kspjax.live.round import Round
from kspjax.live.schedule import Schedule, first_position, one_table
from kspjax.live.stream.offers import Offer
from kspjax.live.times import checked_gap
from kspjax.support.input_types import Amount, Duration, Moment, Number, Numbers, Plain
from kspjax.support.notes import log_note
from kspjax.support.options import check_switches, check_type

Answer = TypeVar("Answer")


class Selector:
    """Runs a rule live: give it one offer at a time, and it answers take or pass.

    The rule is the same one that `evaluate` and `backtest` run, and the selector keeps the budget
    exactly. There is either one budget for all offers or, with `period`, a new budget for each
    period, such as a day. Call `keep_in` so that the budget survives a restart.

    Threads may share a selector, but processes may not. `docs/how-to/live.md` has the details.

    Args:
        algorithm: the rule that answers, such as `kspjax.algorithms.pacer()`.
        n: how many offers will come. Any later ones are passed. Leave it out only for a rule that
            does not use n, or with a `period`. With a period, n stands in for the forecast of a
            period's offers while there is no history.
        capacity: the most weight that may be taken, in all or in each period. It is required.
            Several budgets take a list.
        seed: selects the rule's coins and how ties fall. A guarantee is a mean over the coins, so
            give each stream of offers its own seed.
        announced: for a rule that is told some features in advance, each feature's name with its
            numbers for all n offers, in any order.
        period: a duration such as "1d", or a number of offers. Each period has the whole capacity.
        zone: the time zone whose clock the periods follow, such as "Europe/Berlin". By default it
            is that of the history, or else of the first offer.
        history: earlier offers with their times, for the rule to learn from, as an `Instance` or
            the path of a table.
        reading: if `history` is a path, the options of `read_instances` with which to read it, such
            as `{"time": "booked"}`.
        max_gap: how far an offer's time may lie from the latest so far, as a duration. An offer
            beyond that is refused, as a guard against a wrong clock. By default it may be 31 days
            or three periods ahead, and a day or one period late.
        fractional: whether any part of an offer may be taken. `offer` then returns the part.
        period_start: when periods begin, such as "06:00", "Sunday" or 25 (a day of the month).
        carry_over: True adds what a period leaves unspent to the next one. A number is the most
            that is added, and several budgets take a list.
        spent: the weight that the first period had already spent before the selector started.

    Examples:
        >>> import kspjax
        >>> selector = kspjax.Selector(kspjax.algorithms.greedy(), n=3, capacity=0.3)
        >>> [selector.offer(value=5, weight=weight) for weight in (0.1, 0.25, 0.2)]
        [True, False, True]
        >>> selector.value, selector.room
        (10.0, 0.0)

        With a daily budget, reserve an estimate, and settle once the actual weight is known:

        >>> daily = kspjax.Selector(kspjax.algorithms.greedy(), capacity=100, period="1d")
        >>> daily.offer(value=8, weight=40, time="2025-03-03 09:00", id="job-1")
        True
        >>> daily.settle("job-1", actual_weight=55)
        True
        >>> daily.room
        45.0
    """

    def __init__(
        self,
        algorithm: Algorithm,
        n: int | None = None,
        capacity: Amount = None,
        seed: int = 0,
        *,
        announced: Mapping[str, Numbers] | None = None,
        period: Duration = None,
        zone: str | None = None,
        history: Instance | str | Path | None = None,
        reading: Mapping[str, Any] | None = None,
        max_gap: Duration = None,
        fractional: bool = False,
        period_start: Any = None,
        carry_over: bool | Amount = False,
        spent: Amount = None,
    ) -> None:
        budgets = LiveBudgets.of(capacity, fractional)
        allowance = Allowance.of(carry_over, spent, len(budgets.capacities))
        check_type("reading", reading, Mapping, "options of read_instances")
        check_type("announced", announced, Mapping, "lists of numbers by name")
        zone_is_given = zone is not None or (reading or {}).get("zone") is not None
        if isinstance(history, str | Path):
            history = one_table(history, {"capacity": capacity, "zone": zone, **(reading or {})})
        elif reading:
            raise InputError("reading says how to read a history's file, and none was given")
        position = first_position(period, period_start, zone, history, budgets, allowance)
        schedule = Schedule.checked(
            algorithm, n, budgets, allowance, seed, announced, position.period
        )
        schedule.zone_is_given, schedule.spent_is_given = zone_is_given, spent is not None
        self._set_up(schedule, schedule.round_at(position), notes={})
        self.max_gap = max_gap

    def _set_up(self, schedule: Schedule, own: Round, notes: Mapping[str, str]) -> None:
        self._schedule, self._round, self._notes = schedule, own, dict[str, str]()
        self.algorithm, self.n, self.seed = schedule.algorithm, schedule.n, schedule.seed
        self._lock, self._process = threading.RLock(), os.getpid()
        self._file: state_file.StateFile | None = None
        self._is_closed = False
        self._note(notes)

    def _alone(self) -> threading.RLock:
        """The lock to hold while anything is changed."""
        if os.getpid() != self._process:
            raise InputError(
                "this selector was made before the process forked, and each copy would spend the "
                "whole budget; let one process answer all offers"
            )
        return self._lock

    @property
    def capacity(self) -> Amount:
        """The present capacity without any carry-over: a float, or a tuple for several budgets."""
        with self._lock:
            return one_or_several(self._round.books.capacities)

    @property
    def fractional(self) -> bool:
        """Whether any part of an offer may be taken."""
        return self._schedule.budgets.fractional

    @property
    def room(self) -> Amount:
        """The weight left in the period of the last offer: a float, or a tuple like `capacity`."""
        with self._lock:
            return one_or_several([max(room, 0) for room in self._round.books.ledger.rooms])

    @property
    def offers(self) -> int:
        """How many offers were answered, in all periods."""
        with self._lock:
            return self._round.offers

    @property
    def value(self) -> float:
        """The value of the offers taken in all periods, less any cancelled or overflowed."""
        with self._lock:
            return float(self._round.books.totals.value)

    @property
    def overflows(self) -> int:
        """How many offers had an actual weight that did not fit, in all periods."""
        with self._lock:
            return self._round.books.totals.overflows

    @property
    def overflow(self) -> Amount:
        """The total weight by which settled offers went beyond the capacity, in all periods."""
        with self._lock:
            books = self._round.books
            return one_or_several(books.totals.overflow or [0] * len(books.capacities))

    @property
    def period(self) -> str | None:
        """The length of a period as text, such as "1d", or None if there are no periods."""
        period = self._round.position.period
        return None if period is None else str(period)

    @property
    def period_start(self) -> str | None:
        """When periods begin, such as "06:00". It is None for the default, or without periods."""
        period = self._round.position.period
        return None if period is None else period.period_start

    @property
    def zone(self) -> str | None:
        """The time zone whose clock the periods follow, or None if there is none so far."""
        period = self._round.position.period
        return None if period is None else period.zone

    @property
    def max_gap(self) -> str | None:
        """How far an offer's time may lie from the latest so far, or None for the usual limits.

        Set it after a real long gap, as in `selector.max_gap = "200d"`. It is not saved.
        """
        return None if self._schedule.max_gap is None else str(self._schedule.max_gap)

    @max_gap.setter
    def max_gap(self, gap: Duration) -> None:
        self._schedule.max_gap = checked_gap(gap, self._round.position.period)

    @property
    def notes(self) -> tuple[str, ...]:
        """Doubts about the budget, such as a start in mid-period, with the first of each kind.

        Each is also logged as a warning of the logger `kspjax`.
        """
        with self._lock:
            return tuple(self._notes.values())

    def _note(self, notes: Mapping[str, str | None]) -> None:
        for kind, note in notes.items():
            if note is not None and kind not in self._notes:
                self._notes[kind] = note
                log_note(note)

    def offer(
        self,
        value: Number,
        weight: Amount,
        *,
        priority: int | None = None,
        time: Moment = None,
        features: Mapping[str, float] | None = None,
        elapsed: float | None = None,
        barred: bool = False,
        id: Id | None = None,
    ) -> bool | float:
        """Decide on one offer, and charge its weight to the budget if it is taken.

        If the call raises an error, the offer did not happen, and you may make it again.

        Args:
            value: what taking the offer earns.
            weight: what taking the offer spends. Several budgets take a list.
            priority: breaks ties: among equal values or densities, the lower priority ranks higher.
                By default it is drawn from the seed.
            time: when the offer came, if periods are durations: text, a `date`, a `datetime` or a
                number that counts from 1970. A late time counts as the latest so far.
            features: further numbers that the rule reads, by name. Give a word as
                `instances.category(word)`.
            elapsed: without periods, the part of the horizon that has passed, from 0 to 1. If the
                selector has n, it is drawn by default.
            barred: whether the offer must be passed. It still counts as an arrival.
            id: a name by which to `settle` or `cancel` the offer: text, a whole number or a UUID.
                The weight is then an estimate, which is reserved until one of those is called. A
                repeated id gets its first answer again at no charge, so a retry is safe.

        Returns:
            True to take the offer, and False to pass it. With `fractional`, the part of it to take,
            from 0 to 1.

        Raises:
            InputError: if a number is negative, missing or infinite, or the time lies beyond
                `max_gap`.
            OSError: if the file of `keep_in` cannot be written.
        """
        record = record_of(value, weight, priority, features, barred)
        with self._alone():
            self._check_open()
            if id is not None:
                record["id"] = checked_id(id)
                if (first := self._round.books.entry(record["id"])) is not None:
                    return self._answer_again(record, first)
            placed = self._schedule.place(time, elapsed, self._round)
            notes = {**placed.notes, "beyond n": self._beyond_n(placed.round)}
            record = _timed(record, time, placed.elapsed)
            taken = self._enter(placed.round, Round.answer, record)
            self._note(notes)
            return taken

    def _answer_again(self, record: Record, first: Entry) -> bool | float:
        self._check_present()
        if not first.is_of(offer_of(record)):
            note = (
                f"the id {record['id']!r} came again with another value or weight, and got its "
                "first answer at no charge; give each offer an id of its own"
            )
            self._note({"other offer": note})
        if first.is_cancelled:
            note = (
                f"the id {record['id']!r} came again after it was cancelled, and got its first "
                "answer, but nothing is reserved for it; a new attempt needs a new id"
            )
            self._note({"cancelled": note})
        return first.answer

    def _enter(
        self, own: Round, method: Callable[[Round, Record, Callable], Answer], record: Record
    ) -> Answer:
        """The round becomes the present one, unless the call fails."""
        before = self._round
        try:
            self._round = own
            answer = method(own, record, self._store)
        except BaseException:
            self._round = before
            raise
        if self._file is not None and checkpoint.is_due(own):
            checkpoint.write(self._file.path, self._stored_setup(), own)
        return answer

    def settle(self, id: Id, actual_weight: Amount) -> bool:
        """Charge an offer that was taken its actual weight, in place of its estimate.

        The charge goes to the offer's own period. Once that period has ended, the charge changes
        the present room only through `carry_over`. To settle again with the same weight changes
        nothing.

        Args:
            id: the id that was given to `offer`, in the present period or the one before.
            actual_weight: what the offer did spend. Several budgets take a list.

        Returns:
            True if the actual weight fits. False if it overflows the budget, in which case the
            offer earns nothing.

        Raises:
            InputError: if the id is unknown, or its offer was passed, cancelled, or settled with
                another weight. Nothing changes then.
        """
        call = {"call": "settle", "id": checked_id(id), "actual_weight": as_stored(actual_weight)}
        with self._alone():
            self._amend(call)
            return not self._round.books.has_overflowed(checked_id(id))

    def cancel(self, id: Id) -> None:
        """Give back the weight and the value of an offer that was taken, even a settled one.

        The refund goes to the offer's own period, as the charge of `settle` does. The rule still
        counts the offer as an arrival. To cancel again changes nothing.

        Args:
            id: the id that was given to `offer`, in the present period or the one before.

        Raises:
            InputError: if the id is unknown, or its offer was passed.
        """
        with self._alone():
            self._amend({"call": "cancel", "id": checked_id(id)})

    def set_capacity(self, capacity: Amount, *, time: Moment = None) -> None:
        """Raise or cut the capacity of the present period, and of all later ones.

        What was taken stays taken. The rule is shown the period's offers again at the new capacity,
        which takes about as long as answering them did.

        Args:
            capacity: the whole new capacity, and not the change. Several budgets take a list.
            time: the present time, if periods are durations. Without it the change applies from the
                period of the latest offer, even if that period has ended since.
        """
        LiveBudgets.of(capacity, self.fractional)  # for its checks
        call = {"call": "set_capacity", "capacity": as_stored(capacity)}
        with self._alone():
            self._check_present()
            placed = self._schedule.place_a_change(time, self._round)
            if placed.round.books.would_change(call):  # or else no new period begins either
                self._enter(placed.round, Round.amend, call)
                self._note(placed.notes)

    def _amend(self, call: Record) -> None:
        self._check_present()
        self._enter(self._round, Round.amend, call)

    def _beyond_n(self, own: Round) -> str | None:
        if not own.is_over:
            return None
        if self.period is None:
            return f"more than n = {own.n} offers; the rest are passed"
        return (
            f"{self.algorithm.name} expected {own.n:,} offer(s) in this period, and passes all "
            "beyond that, whatever room is left; pacer needs no such forecast"
        )

    def _check_open(self) -> None:
        if self._is_closed:
            raise InputError("this selector is closed; call keep_in to go on")

    def _check_present(self) -> None:
        """For an answer that may write nothing, and so would not notice that it is stale."""
        self._check_open()
        if self._file is not None:
            self._file.check_unchanged(self)

    def _store(self) -> None:
        if self._file is not None:
            self._file.add(self, self._stored_setup, self._round)

    def bid(
        self,
        value: Number,
        *,
        time: Moment = None,
        features: Mapping[str, float] | None = None,
        elapsed: float | None = None,
    ) -> float:
        """Find the highest weight at which an offer of this value would be taken now.

        In a second-price auction, where the weight is the price, this is the amount to bid. The
        call changes nothing, and its answer holds until the selector next changes.

        Args:
            value: what taking the offer would earn.
            time: when the offer would come, if periods are durations.
            features: the offer's further numbers that the rule reads, by name.
            elapsed: without periods, the part of the horizon that has passed, as for `offer`.

        Returns:
            The highest weight that would be taken, or 0 if there is none.

        Raises:
            InputError: if there are several budgets or fractional offers, or if the rule is found
                to take a heavier offer but not a lighter one.
        """
        if len(self._schedule.budgets.capacities) > 1:
            raise InputError("a bid is one weight, so it needs one budget")
        if self.fractional:
            raise InputError(
                "a bid is the weight at which a take turns into a pass, and a fractional offer "
                "has none, since its part shrinks by degrees; use offer"
            )
        record = record_of(value, 0, None, features, barred=False)
        return self._search(highest_weight, record, time, elapsed)

    def price(
        self,
        weight: Amount,
        *,
        time: Moment = None,
        features: Mapping[str, float] | None = None,
        elapsed: float | None = None,
    ) -> float:
        """Find the least value at which an offer of this weight would be taken now.

        This is the price to post to a buyer whose weight is known. The call changes nothing, and
        its answer holds until the selector next changes.

        Args:
            weight: what taking the offer would spend. Several budgets take a list.
            time: when the offer would come, if periods are durations.
            features: the offer's further numbers that the rule reads, by name.
            elapsed: without periods, the part of the horizon that has passed, as for `offer`.

        Returns:
            The least value that would be taken, or infinity if there is none.

        Raises:
            InputError: if offers are fractional, or if the rule is found to take a lower value but
                not a higher one.
        """
        if self.fractional:
            raise InputError(
                "a price is the value at which a pass turns into a take, and a fractional offer "
                "has none, since its part grows by degrees; use offer"
            )
        record = record_of(0, weight, None, features, barred=False)
        return self._search(lowest_value, record, time, elapsed)

    def _search(
        self,
        search: Callable[[Round, Offer, str], float],
        record: Record,
        time: Moment,
        elapsed: float | None,
    ) -> float:
        with self._alone():
            self._check_present()
            placed = self._schedule.place(time, elapsed, self._round)
            offer = offer_of(_timed(record, time, placed.elapsed))
            return search(placed.round, offer, self.algorithm.name)

    def save(self, path: str | Path) -> None:
        """Write the selector's state to a file once, for `Selector.load`.

        The file is JSON Lines: the set-up, then each call of the present period with its answer. To
        record later calls too, use `keep_in`.

        Args:
            path: the file, which is replaced.

        Raises:
            InputError: if another selector keeps answers there that would be lost.
        """
        with self._alone(), state_file.claimed(path) as file:
            if file.keeper not in (None, self):
                if not self._progress().includes(Progress.of(journal.Stored(path))):
                    raise InputError(f"another selector keeps its answers in {path}")
                file.keeper = None
            self._write(file)

    def keep_in(self, path: str | Path) -> None:
        """Record each call in a file before it is answered, so that the budget survives a restart.

        After a restart, make the selector with the same settings and call `keep_in` again. The file
        is locked against other processes until this one ends or calls `close`.

        Args:
            path: the state file. If it holds answers that this selector lacks, the selector goes on
                from them.

        Raises:
            InputError: if another process has the file, or the file holds anything but a state with
                the same settings and the same offers.
        """
        with self._alone():
            with state_file.claimed(path) as file:
                if file.path.exists() and file.path.stat().st_size:
                    self._catch_up(journal.Stored(path))
                elif file.path.exists():  # tempfile makes such files, but so does a stray >
                    self._note({"empty": f"{path} was empty, so it starts with no earlier offers"})
                self._write(file)
                file.keeper = self
            if file is not self._file:
                self.close()
            self._file, self._is_closed = file, False

    def close(self) -> None:
        """Release the file of `keep_in`, so that another process can use it.

        Offers then raise `InputError`, until `keep_in` is called again.
        """
        with self._alone():
            if self._file is not None:
                state_file.give_up(self._file, self)
            self._file, self._is_closed = None, True

    def _write(self, file: state_file.StateFile) -> None:
        file.write(self._stored_setup(), self._round)
        checkpoint.write(file.path, self._stored_setup(), self._round)

    def _progress(self) -> Progress:
        return Progress(self._round.position, self._round.lines)

    def _catch_up(self, stored: journal.Stored) -> None:
        own, theirs = self._progress(), Progress.of(stored)
        if not theirs.calls:
            return
        with stored.naming_the_line():
            resuming.check_same_settings(self._stored_setup(), stored.setup, theirs.capacities())
            if own.includes(theirs):
                return
            resuming.check_same_algorithm(self.algorithm, stored.setup)
        if not theirs.includes(own):
            raise InputError(
                f"{stored.path} holds other offers than this selector has answered; go on from "
                "it with a new selector, or use another file"
            )
        schedule, self._round, notes = restoring.from_file(stored, self.algorithm, strict=True)
        schedule.max_gap = self._schedule.max_gap
        self._schedule = schedule
        self._note(notes)

    def _stored_setup(self) -> Plain:
        return restoring.stored_setup_of(self._schedule, self._round)

    @classmethod
    def load(
        cls, path: str | Path, algorithm: Algorithm | None = None, *, strict: bool = True
    ) -> Self:
        """Restore a selector from a state file, by replaying the offers in it.

        The selector records no further offers until you call `keep_in`. A file holds the offers and
        not the rule's arrays, so it stays readable when their layout changes. Answers that another
        version of kspjax gave always stand.

        Args:
            path: a file that `save` or `keep_in` wrote.
            algorithm: the rule, if it cannot be imported, as one from a notebook cannot.
            strict: whether to raise an error if the rule would answer a stored offer differently.
                False lets the stored answers stand, for use after you have corrected a rule.

        Returns:
            A selector with the room that the stored answers left.

        Raises:
            InputError: if the file holds no state, or with `strict` if the rule has changed.
        """
        check_switches(strict=strict)
        selector = cls.__new__(cls)
        selector._set_up(*restoring.from_file(journal.Stored(path), algorithm, strict))
        return selector

    def __getstate__(self) -> tuple:
        """Compiled code cannot be copied, so a copy answers the offers again. It has no file."""
        with self._lock:
            setup = restoring.setup_of(self._schedule, self._round) | {"max_gap": self.max_gap}
            return self.algorithm, setup, list(self._round.lines)

    def __setstate__(self, state: tuple) -> None:
        algorithm, setup, lines = state
        self._set_up(*restoring.from_memory(algorithm, setup, lines, map(json.loads, lines)))
        self.max_gap = setup.get("max_gap")


def _timed(record: Record, time: Moment, elapsed: float | None) -> Record:
    if time is not None:
        record["time"] = str(time)
    if elapsed is not None:
        record["elapsed"] = elapsed
    return record


def one_or_several(numbers: Numbers) -> float | tuple[float, ...]:
    return float(numbers[0]) if len(numbers) == 1 else tuple(map(float, numbers))
