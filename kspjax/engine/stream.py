"""One order whose items come one call at a time, as exact numbers."""

from collections import Counter
from collections.abc import Mapping
from contextlib import suppress
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from kspjax.core.algorithm import Algorithm
from kspjax.core.binding import bind
from kspjax.core.coins import coin_keys, draw_branch, tie_priorities
from kspjax.core.jax_settings import is_debugging, own_settings
from kspjax.core.rule import LABEL_WORDS, Budgets, Mode
from kspjax.core.setting import HIDDEN_N, NeedsEqualWeights, Setting
from kspjax.engine.arrays import as_announced
from kspjax.engine.branch import program_of
from kspjax.engine.clock import next_arrival
from kspjax.engine.lane import Facts, Sizes
from kspjax.engine.live_lane import LiveLane, Message
from kspjax.errors import InputError
from kspjax.instances import decimals
from kspjax.instances.live_budgets import Counted, LiveBudgets
from kspjax.support.limits import MAX_ITEMS

# A label is an exponent, a mantissa, a priority and a time. The mantissa parts any two different
# densities of numbers with up to 36 digits.
_EXPONENT_BITS, _PRIORITY_BITS, _TIME_BITS = 12, 104, 24
_MANTISSA_BITS = 64 * LABEL_WORDS - _EXPONENT_BITS - _PRIORITY_BITS - _TIME_BITS
MAX_PRIORITY = 2**_PRIORITY_BITS - 1
_FIRST_SIZE, _GROWTH = 1 << 16, 16  # without n. Growing compiles again, so it is rare


class Offer(NamedTuple):
    value: Fraction
    weights: tuple[Fraction, ...]
    priority: int | None = None
    features: Mapping[str, float] = {}
    elapsed: float | None = None


class Stream:
    """Exact offers against an exact capacity. A rule that needs k gets it from the first weight."""

    def __init__(
        self,
        algorithm: Algorithm,
        n: int | None,
        budgets: LiveBudgets,
        seed: int,
        announced: Mapping[str, np.ndarray],
    ) -> None:
        self._algorithm, self._n, self._seed, self._announced = algorithm, n, seed, announced
        self._budgets = budgets
        self._ticket = coin_keys(seed, np.zeros(1))
        self._to_come = {name: Counter(column.tolist()) for name, column in announced.items()}
        self._time, self._elapsed = 0, 0.0
        self._common_weights: tuple[Fraction, ...] | None = None
        self._lane: LiveLane | None = None
        with suppress(NeedsEqualWeights):
            self._lane = self._open(None)

    @own_settings()
    def _open(self, k: int | None) -> LiveLane:
        setting = Setting(HIDDEN_N if self._n is None else self._n, k)
        bound, size = bind(self._algorithm, setting), self._n or _FIRST_SIZE
        sizes = Sizes(size, k or 1, size, Mode.LOCKSTEP, hides_n=self._n is None, times="uniform")
        budgets = self._budgets
        sizes = sizes._replace(budgets=len(budgets.units))
        # Every branch is looked at, so that what is refused does not depend on the seed.
        programs = [
            program_of(bound, i, sizes, [setting], True) for i in range(len(bound.branches))
        ]
        program = programs[draw_branch(self._seed, [each.probability for each in bound.branches])]
        for name in set(bound.structure.announced) - self._announced.keys():
            raise InputError(
                f"{self._algorithm.name} needs the feature {name!r} of all n offers beforehand; "
                f"give announced={{{name!r}: [...]}}"
            )
        self._features, self._priorities = program.sizes.features, tie_priorities(self._seed, size)
        self._reads_time = any(each.sizes.times is not None for each in programs)
        sets = {
            name: as_announced(self._announced[name], size) for name in bound.structure.announced
        }
        whole = np.array([self._n or MAX_ITEMS, k or 0, budgets.capacity_units], np.int64)
        facts = Facts(whole[0], whole[1], whole[2], np.float64(budgets.scale), sets)
        if sizes.budgets > 1:
            several = Budgets(np.array(budgets.units), np.array(budgets.scales, float))
            facts = facts._replace(budgets=several)
        live = program.resized(mode=Mode.LIVE, times=None)
        return LiveLane(live, facts, bound.traced, self._ticket[0])

    def decide(self, offer: Offer) -> bool:
        """An offer that is refused changes nothing."""
        counted = self._budgets.count(offer.weights)
        lane = self._lane_for(offer.weights, counted.units)
        message = self._message(offer, counted, elapsed := self._elapsed_at(offer))
        if self._lane is None:
            self._lane, self._common_weights = lane, offer.weights
        for name, to_come in self._to_come.items():
            to_come[offer.features[name]] -= 1
        self._time, self._elapsed = self._time + 1, elapsed
        return lane.advance(message)

    def _lane_for(self, weights: tuple[Fraction, ...], units: int) -> LiveLane:
        if self._lane is None:
            whole = self._budgets.capacity_units
            return self._open(decimals.how_many_fit(units, whole, self._n or MAX_ITEMS))
        if self._common_weights is not None and weights != self._common_weights:
            own, first = (
                ", ".join(str(float(w)) for w in each) for each in (weights, self._common_weights)
            )
            raise InputError(
                f"{self._algorithm.name} needs equal weights, but this one is {own} "
                f"and the first was {first}"
            )
        if self._time == self._lane.size:
            if self._time == MAX_ITEMS:
                raise InputError(f"one budget takes at most {MAX_ITEMS:,} offers")
            self._lane.grow(min(self._time * _GROWTH, MAX_ITEMS))
            self._priorities = tie_priorities(self._seed, self._lane.size)
        return self._lane

    def _elapsed_at(self, offer: Offer) -> float:
        if offer.elapsed is not None:
            if not self._elapsed <= offer.elapsed <= 1:
                raise InputError(
                    f"elapsed must lie from {self._elapsed:g} to 1, not {offer.elapsed}"
                )
            return offer.elapsed
        if not self._reads_time or (self._n is None and is_debugging()):
            return self._elapsed
        if self._n is None:
            raise InputError(
                f"{self._algorithm.name} goes by the time; give each offer its elapsed"
            )
        time = np.array([self._time])
        return next_arrival("uniform", self._elapsed, self._ticket, time, self._n).item()

    def _message(self, offer: Offer, counted: Counted, elapsed: float) -> Message:
        for name in {*self._features, *self._to_come} - offer.features.keys():
            raise InputError(f"{self._algorithm.name} reads the feature {name!r}, which is missing")
        for name, to_come in self._to_come.items():
            if not to_come[offer.features[name]]:
                raise InputError(f"no offer with {name} {offer.features[name]:g} is still to come")
        value, weight = offer.value, counted.weight
        integers = self._time, counted.units, *counted.budget_units
        further = elapsed, *(offer.features[name] for name in self._features)
        rough_weight = weight.numerator / weight.denominator
        if counted.units > self._budgets.capacity_units:
            return Message(0, 0, integers, (0, rough_weight, 0, *further))
        priority = int(self._priorities[self._time]) if offer.priority is None else offer.priority
        tie = (MAX_PRIORITY - priority) << _TIME_BITS | 2**_TIME_BITS - 1 - self._time
        rough_value = value.numerator / value.denominator
        density = rough_value / rough_weight if weight else np.inf if value else 0.0
        return Message(
            _label(value.numerator, value.denominator, tie),
            _label(value.numerator * weight.denominator, value.denominator * weight.numerator, tie),
            integers,
            (rough_value, rough_weight, density, *further),
        )


def _label(top: int, bottom: int, tie: int) -> int:
    """An integer in the order of `top / bottom`, and among equals in that of `tie`."""
    if not top:
        return tie
    exponent, mantissa = 2**_EXPONENT_BITS - 1, 0
    if bottom:
        shift = _MANTISSA_BITS + bottom.bit_length() - top.bit_length()
        mantissa = (top << shift) // bottom if shift >= 0 else top // (bottom << -shift)
        excess = mantissa >> _MANTISSA_BITS
        exponent, mantissa = 2 ** (_EXPONENT_BITS - 1) - shift + excess, mantissa >> excess
    return (exponent << _MANTISSA_BITS | mantissa) << _PRIORITY_BITS + _TIME_BITS | tie
