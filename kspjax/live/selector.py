"""Offers answered one at a time, under one budget or one for each period."""

import json
from collections.abc import Mapping
from fractions import Fraction
from itertools import tee
from pathlib import Path
from typing import Any

from kspjax.core.algorithm import Algorithm, as_algorithm
from kspjax.core.stored_algorithm import from_plain, plain
from kspjax.errors import InputError
from kspjax.instances import Instance, decimals
from kspjax.instances.budgets import is_list
from kspjax.instances.features import checked_features, one_number
from kspjax.instances.live_budgets import LiveBudgets
from kspjax.live import journal, shortcut
from kspjax.live.bidding import highest_taken
from kspjax.live.round import Record, offer_of
from kspjax.live.schedule import Schedule, one_table
from kspjax.support import storage
from kspjax.support.input_types import Amount, Duration, Moment, Number, Numbers, Plain
from kspjax.support.limits import MAX_BUDGETS, MAX_ITEMS, checked_seed, whole_number


class Selector:
    """Answers take or pass to each offer, by the definition that simulations run.

    >>> import kspjax
    >>> selector = Selector(kspjax.algorithms.greedy(), n=3, capacity=0.3)
    >>> [selector.offer(value=5, weight=weight) for weight in (0.1, 0.25, 0.2)]
    [True, False, True]

    Args:
        n: how many offers come; later ones are passed. Without it the rule must do without n. With
            a period, it stands in for the forecast while there is no history.
        capacity: a number, or one for each of several budgets.
        announced: features of all n offers, in any order.
        period: a duration or a number of offers. Each period has the whole capacity.
        zone: whose clock the periods follow; by default that of the history.
        history: earlier offers with their times, as an instance or the path of a table.
        reading: for such a path, options of `read_instances`, such as the `time` column.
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
    ) -> None:
        if isinstance(history, str | Path):
            history = one_table(history, {"capacity": capacity, "zone": zone, **(reading or {})})
        self._set_up(algorithm, n, capacity, seed, announced, period, zone, history)
        self._round = self._schedule.first_round()

    def _set_up(
        self,
        algorithm: Algorithm,
        n: Number,
        capacity: Amount,
        seed: Number,
        announced: Mapping[str, Numbers] | None,
        period: Duration,
        zone: str | None,
        history: Instance | None,
    ) -> None:
        self.algorithm, self.seed = as_algorithm(algorithm), checked_seed(seed)
        self.n = None if n is None else whole_number("n", n, 1, MAX_ITEMS)
        if announced and (self.n is None or period is not None):
            raise InputError("features that are announced need n, and no period")
        self._announced = checked_features(announced or {}, self.n or 0)
        capacities = capacity if is_list(capacity) else [capacity]
        whole_number("the number of budgets", len(capacities), 1, MAX_BUDGETS)
        self._budgets = LiveBudgets(
            [decimals.as_typed(each, "the capacity") for each in capacities]
        )
        rule = self.algorithm, self.n, self._budgets, self.seed, self._announced
        self._schedule = Schedule(*rule, period, zone, history)
        self._earlier_offers, self._earlier_value = 0, Fraction(0)
        self._file: Path | None = None

    @property
    def capacity(self) -> Amount:
        """A number, or one for each of several budgets."""
        return one_or_several(self._budgets.capacities)

    @property
    def room(self) -> Amount:
        """What is left of the capacity, in the period of the last offer."""
        return one_or_several(self._round.rooms)

    @property
    def offers(self) -> int:
        """How many offers were answered, in all periods."""
        return self._earlier_offers + len(self._round.lines)

    @property
    def value(self) -> float:
        """Of the offers taken, in all periods."""
        return float(self._earlier_value + self._round.value)

    @property
    def period(self) -> str | None:
        period = self._schedule.period
        return None if period is None else str(period)

    @property
    def zone(self) -> str | None:
        return None if self._schedule.period is None else self._schedule.period.zone

    def offer(
        self,
        value: Number,
        weight: Amount,
        *,
        priority: int | None = None,
        time: Moment = None,
        features: Mapping[str, float] | None = None,
        elapsed: float | None = None,
    ) -> bool:
        """True to take it. A bad offer raises `InputError` and changes nothing.

        Args:
            priority: among equal values or densities the lower ranks higher. By default it is
                drawn.
            time: when it came, if periods are durations. A late one counts as the latest so far.
            elapsed: without periods, the part of the horizon that has passed. Given n, it is drawn
                by default.
        """
        record = _record(value, weight, priority, features)
        index, own = self._schedule.placed(record, time, elapsed, self._round)
        taken = own.answer(record)
        if own is not self._round:
            self._earlier_offers, self._earlier_value = (
                self.offers,
                self._earlier_value + self._round.value,
            )
            self._schedule.enter(index)
            self._round = own
            if self._file is not None:
                self.save(self._file)
        elif self._file is not None:
            journal.append(self._file, own.lines[-1])
            if len(own.lines) % shortcut.EVERY == 0:
                shortcut.write(self._file, self._stored_setup(), own)
        return taken

    def bid(
        self,
        value: Number,
        *,
        time: Moment = None,
        features: Mapping[str, float] | None = None,
        elapsed: float | None = None,
    ) -> float:
        """The highest weight at which this value would be taken now, or 0. It changes nothing."""
        if len(self._budgets.capacities) > 1:
            raise InputError("a bid is one weight, so it needs one budget")
        record = _record(value, 0, None, features)
        _, own = self._schedule.placed(record, time, elapsed, self._round)
        offer, stream = offer_of(record), own.stream

        def would_take(weight: float) -> bool:
            return stream.would_take(offer._replace(weights=(decimals.as_ratio(weight, "a bid"),)))

        if own.is_over:
            return 0.0
        if not stream.needs_equal_weights:
            return highest_taken(would_take, float(own.rooms[0]), self.algorithm.name)
        if stream.common_weights is None:
            raise InputError(f"{self.algorithm.name} learns its one weight from the first offer")
        ((top, bottom),) = stream.common_weights
        return top / bottom if stream.would_take(offer._replace(weights=((top, bottom),))) else 0.0

    def save(self, path: str | Path) -> None:
        """Write JSON Lines: the set-up, then each offer of the present period with its answer."""
        journal.write(path, self._stored_setup(), self._round.lines)
        shortcut.write(path, self._stored_setup(), self._round)

    def keep_in(self, path: str | Path) -> None:
        """Save, and from now on add each offer to that file before its answer is given."""
        self.save(path)
        self._file = Path(path).absolute()

    def _stored_setup(self) -> Plain:
        return {"algorithm": plain(self.algorithm), **self._setup()}

    def _setup(self) -> Plain:
        setup: Plain = {
            "n": self.n,
            "capacity": self._budgets.as_text(),
            "seed": self.seed,
        }
        if self._announced:
            setup["announced"] = plain(self._announced)
        if self.period is not None:
            earlier = {"offers": self._earlier_offers, "value": str(self._earlier_value)}
            setup |= {**self._schedule.plain(), "earlier": earlier}
        return setup

    def _restore(self, algorithm: Algorithm, setup: Plain) -> None:
        given = (setup["n"], setup["capacity"], setup["seed"], setup.get("announced"))
        self._set_up(algorithm, *given, setup.get("period"), setup.get("zone"), None)
        if self.period is not None:
            self._schedule.restore(setup)
            self._earlier_offers = int(setup["earlier"]["offers"])
            self._earlier_value = Fraction(setup["earlier"]["value"])
        self._round = self._schedule.first_round()

    @classmethod
    def load(cls, path: str | Path, algorithm: Algorithm | None = None) -> "Selector":
        """Continue from `save`, by replaying its offers. Give an algorithm that has no import path.

        The offers are stored, not the rule's arrays, so that the file outlives their layout.
        """
        stored, selector = journal.Stored(path), cls.__new__(cls)
        with stored.naming_the_line():
            setup = stored.setup()
        storage.check_version(path, setup.get("format_version"))
        with stored.naming_the_line():
            selector._restore(algorithm or from_plain(setup["algorithm"]), setup)
            own, lines = selector._round, stored.lines()
            shortcut.follow(path, selector._stored_setup(), lines, own)
            done = len(own.lines)
            records, repeated = tee(stored.records(done))
            answers, numbers = own.repeat(lines[done:], repeated), stored.numbers[1 + done :]
            for number, taken, record in zip(numbers, answers, records, strict=True):
                stored.line = number
                if taken is not record["taken"]:
                    raise InputError(f"{selector.algorithm.name} now answers this offer otherwise")
        return selector

    def __getstate__(self) -> tuple:
        """Compiled code cannot be copied, so a copy answers the offers again. It has no file."""
        return self.algorithm, self._setup(), list(self._round.lines)

    def __setstate__(self, state: tuple) -> None:
        algorithm, setup, lines = state
        self._restore(algorithm, setup)
        for taken, line in zip(
            self._round.repeat(lines, map(json.loads, lines)), lines, strict=True
        ):
            if taken is not json.loads(line)["taken"]:
                raise InputError(f"{algorithm.name} now answers an offer otherwise")


def _record(
    value: Number, weight: Amount, priority: Number, features: Mapping[str, float] | None
) -> Record:
    typed = list(map(str, weight)) if is_list(weight) else str(weight)
    if priority is not None:
        priority = whole_number("priority", priority, 0)
    record: Record = {"value": str(value), "weight": typed, "priority": priority}
    if features:
        record["features"] = {
            name: one_number(f"the feature {name!r}", features[name]) for name in features
        }
    return record


def one_or_several(numbers: Numbers) -> float | tuple[float, ...]:
    return float(numbers[0]) if len(numbers) == 1 else tuple(map(float, numbers))
