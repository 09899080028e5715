"""One budget's offers, answered one at a time and kept for a restart."""

import json
import operator
from collections.abc import Mapping
from fractions import Fraction
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from kspjax.core.algorithm import Algorithm, as_algorithm
from kspjax.core.stored_algorithm import from_plain, plain
from kspjax.engine.stream import MAX_PRIORITY, Offer, Stream
from kspjax.errors import InputError
from kspjax.instances import decimals
from kspjax.instances.budgets import is_list
from kspjax.instances.features import checked_features, one_number
from kspjax.instances.live_budgets import LiveBudgets
from kspjax.support import storage
from kspjax.support.limits import MAX_BUDGETS, MAX_ITEMS, checked_seed, whole_number


class _Decision(NamedTuple):
    value: str  # as typed
    weight: str | list[str]
    priority: int | None
    taken: bool
    features: dict[str, float] | None = None
    elapsed: float | None = None

    def record(self) -> dict[str, Any]:
        return {k: v for k, v in self._asdict().items() if v is not None or k in _ALWAYS_STORED}


_ALWAYS_STORED = ("value", "weight", "priority", "taken")


class Selector:
    """Answers take or pass to each of `n` offers, by the definition that simulations run.

    Offers after the n-th are passed. A k-secretary rule takes its k from the first offer's weight.
    With `n=None` the rule must do without n. `announced` holds all offers' features, unordered.

    >>> import kspjax
    >>> selector = Selector(kspjax.algorithms.greedy(), n=3, capacity=0.3)
    >>> [selector.offer(value=5, weight=weight) for weight in (0.1, 0.25, 0.2)]
    [True, False, True]
    """

    def __init__(
        self,
        algorithm: Algorithm,
        n: int | None,
        capacity: Any,
        seed: int = 0,
        *,
        announced: Mapping[str, Any] | None = None,
    ) -> None:
        self.algorithm, self.seed = as_algorithm(algorithm), checked_seed(seed)
        self.n = None if n is None else whole_number("n", n, 1, MAX_ITEMS)
        if announced and self.n is None:
            raise InputError("features that are announced need n")
        self._announced = checked_features(announced or {}, self.n or 0)
        self._budgets = LiveBudgets(_exact(capacity, "the capacity"))
        self._decisions: list[_Decision] = []
        self._value, self._rooms = Fraction(0), self._budgets.capacities
        self._stream = Stream(self.algorithm, self.n, self._budgets, self.seed, self._announced)

    @property
    def capacity(self) -> Any:
        """A number, or one for each of several budgets. So is `room`."""
        return _floats(self._budgets.capacities)

    @property
    def offers(self) -> int:
        """How many offers were answered."""
        return len(self._decisions)

    @property
    def value(self) -> float:
        """Of the offers taken."""
        return float(self._value)

    @property
    def room(self) -> Any:
        return _floats(self._rooms)

    def offer(
        self,
        value: Any,
        weight: Any,
        *,
        priority: int | None = None,
        features: Mapping[str, float] | None = None,
        elapsed: float | None = None,
    ) -> bool:
        """True to take it. A bad offer raises `InputError` and changes nothing.

        Among equal values or densities the lower `priority` ranks higher; by default it is drawn.
        `elapsed` is the part of the horizon that has passed; given n, it is drawn by default too.
        """
        exact_value = decimals.as_typed(value, "the value")
        weights = _exact(weight, "the weight")
        if priority is not None:
            priority = whole_number("priority", priority, 0, MAX_PRIORITY)
        if features is not None:
            features = {
                name: one_number(f"the feature {name!r}", features[name]) for name in features
            }
        if elapsed is not None:
            elapsed = one_number("elapsed", elapsed)
        offer = Offer(exact_value, weights, priority, features or {}, elapsed)
        taken = (self.n is None or self.offers < self.n) and self._stream.decide(offer)
        typed = list(map(str, weight)) if is_list(weight) else str(weight)
        self._decisions.append(_Decision(str(value), typed, priority, taken, features, elapsed))
        if taken:
            self._value += exact_value
            self._rooms = tuple(map(operator.sub, self._rooms, weights))
        return taken

    def __reduce__(self) -> tuple:
        """Compiled code cannot be copied, so a copy answers the same offers again."""
        capacity = self._budgets.as_text()
        make = partial(type(self), announced=self._announced)
        return make, (self.algorithm, self.n, capacity, self.seed), self._decisions

    def __setstate__(self, decisions: list[_Decision]) -> None:
        for decision in decisions:
            self._repeat(decision)

    def _repeat(self, saved: _Decision) -> None:
        further = {name: getattr(saved, name) for name in ("priority", "features", "elapsed")}
        if self.offer(saved.value, saved.weight, **further) is not saved.taken:
            raise InputError(f"{self.algorithm.name} now answers this offer otherwise")

    def save(self, path: str | Path) -> None:
        """Write JSON Lines: the set-up, then each offer with its answer."""
        setup = {
            "format_version": storage.FORMAT_VERSION,
            "algorithm": plain(self.algorithm),
            "n": self.n,
            "capacity": self._budgets.as_text(),
            "seed": self.seed,
        }
        if self._announced:
            setup["announced"] = plain(self._announced)
        storage.write_atomically(path, f"{json.dumps(setup)}\n{self._lines_from(0)}")

    def _append_last(self, path: str | Path) -> None:
        """Bring a saved file up to date with one more offer, without writing it all again."""
        with Path(path).open("a", encoding="utf-8") as file:
            file.write(self._lines_from(self.offers - 1))

    def _lines_from(self, offer: int) -> str:
        return "".join(f"{json.dumps(each.record())}\n" for each in self._decisions[offer:])

    @classmethod
    def load(cls, path: str | Path, algorithm: Algorithm | None = None) -> "Selector":
        """Continue from `save`, by replaying its offers. Give an algorithm that has no import path.

        The offers are stored, not the rule's arrays, so that the file outlives their layout.
        """
        (first, setup), *decisions = _records(path)
        storage.check_version(path, setup.get("format_version"))
        line = first
        try:
            rule = algorithm or from_plain(setup["algorithm"])
            selector = cls(
                rule, setup["n"], setup["capacity"], setup["seed"], announced=setup.get("announced")
            )
            for line, saved in decisions:  # noqa: B007
                always = (saved[name] for name in _ALWAYS_STORED)
                selector._repeat(
                    _Decision._make([*always, saved.get("features"), saved.get("elapsed")])
                )
        except KeyError as missing:
            raise InputError(f"{path}, line {line}: {missing} is missing") from None
        except InputError as error:
            raise InputError(f"{path}, line {line}: {error}") from None
        return selector


def _exact(given: Any, what: str) -> tuple[Fraction, ...]:
    if not is_list(given):
        return (decimals.as_typed(given, what),)
    whole_number("the number of budgets", len(given), 1, MAX_BUDGETS)
    return tuple(decimals.as_typed(number, what) for number in given)


def _floats(numbers: tuple[Fraction, ...]) -> float | tuple[float, ...]:
    return float(numbers[0]) if len(numbers) == 1 else tuple(map(float, numbers))


def _records(path: str | Path) -> list[tuple[int, dict[str, Any]]]:
    records, lines = [], storage.read_text(path).splitlines(keepends=True)
    for number, line in enumerate(lines, 1):
        try:
            records += [(number, dict(json.loads(line)))] if line.strip() else []
        except (TypeError, ValueError):
            # A last line without its end was cut off while appended, before its answer was given.
            if number == 1 or line.endswith(("\n", "\r")):
                raise InputError(f"{path}, line {number}: not part of a saved selector") from None
    if not records:
        raise InputError(f"{path} is empty")
    return records
