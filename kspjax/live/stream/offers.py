"""One order whose items come one call at a time, as exact numbers."""

from collections import Counter
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from kspjax.core.algorithm import Algorithm
from kspjax.core.binding import Bound, bind
from kspjax.core.coins import coin_keys, draw_branch, tie_priorities
from kspjax.core.jax_settings import is_debugging
from kspjax.core.rule import Mode, Settled
from kspjax.core.setting import HIDDEN_N, NeedsEqualWeights, NeedsN, Setting
from kspjax.data import decimals
from kspjax.data.allowance import Amounts
from kspjax.data.decimals import Ratio
from kspjax.data.live_budgets import LiveBudgets
from kspjax.engine.arrays import ProblemSize, announced_in, several
from kspjax.engine.arrivals.clock import Timing, clock_draws, next_uniform
from kspjax.engine.inspection.categories import check_categories
from kspjax.engine.inspection.needs import programs_of, sees_max_n
from kspjax.engine.inspection.trace import Shapes
from kspjax.engine.program import Program
from kspjax.errors import InputError
from kspjax.live.stream.compiled_step import CompiledStep, live_settings
from kspjax.live.stream.offer_labels import label, tie_of
from kspjax.support.limits import MAX_ITEMS

_FIRST_SIZE, _GROWTH = 1 << 16, 16  # without n. Growing compiles again, so it is rare


class Offer(NamedTuple):
    value: Ratio
    weights: tuple[Ratio, ...]
    priority: int | None = None
    features: Mapping[str, float] = {}
    elapsed: float | None = None
    barred: bool = False
    # If it was given already, the budget follows it, whatever the rule says.
    answer: bool | float | None = None


class Correction(NamedTuple):
    """A change in what an earlier offer is charged."""

    old: Amounts
    new: Amounts
    rooms: Amounts  # after it
    settled: Settled


class Snapshot(NamedTuple):
    content: str  # of the rule
    progress: Sequence[Any]
    arrays: list[np.ndarray]


class Stream:
    """Exact offers against exact capacities. A rule that needs k gets it from the first weight.

    The setting's n may be `HIDDEN_N`. Offers after the n-th are the caller's to pass.
    """

    def __init__(
        self,
        algorithm: Algorithm,
        setting: Setting,
        budgets: LiveBudgets,
        seed: int,
        announced: Mapping[str, np.ndarray],
    ) -> None:
        self._algorithm, self._budgets = algorithm, budgets
        history = tuple(past.against(budgets.capacities) for past in setting.history)
        self._setting = setting._replace(fractional=budgets.fractional, history=history)
        self._seed, self._announced = seed, announced
        self._n = None if setting.n is HIDDEN_N else setting.n
        self._key = coin_keys(seed, np.zeros(1))
        self._to_come = {name: Counter(column.tolist()) for name, column in announced.items()}
        self._time, self._elapsed = 0, 0.0
        self._reduced = 0  # with several budgets, the units that are charged to their reduction
        self.common_weights: tuple[Ratio, ...] | None = None
        self._step: CompiledStep | None = None
        try:
            self._step = self._open(None)
        except NeedsEqualWeights:
            if budgets.fractional:  # no weight will give it a k
                raise
        self.needs_equal_weights = self._step is None
        if self._step is None and self._n is None:
            self._refuse_a_use_of_n()

    @property
    def offers(self) -> int:
        """How many have reached the rule."""
        return self._time

    def _refuse_a_use_of_n(self) -> None:
        """Before k is known. A rule may refuse some k, so two are tried."""
        for k in 1, 256:
            try:
                self._programs(k)
                return
            except NeedsN:
                raise
            except InputError:
                continue

    @live_settings()
    def _programs(self, k: int | None) -> tuple[Bound, list[Program]]:
        """Of every branch, so that what is refused does not depend on the seed."""
        setting, size = self._setting._replace(k=k), self._n or _FIRST_SIZE
        bound = bind(self._algorithm, setting)

        def sized(size: int) -> list[Program]:
            program = Program(bound.structure, size, k, size, budgets=len(self._budgets.units))
            return programs_of(bound, program, Timing(hide_n=self._n is None), [setting])

        if setting.history:  # a forecast changes with each period, and should not compile again
            padded = sized(1 << (size - 1).bit_length())
            if not any(sees_max_n(each, Shapes.of(bound.traced)) for each in padded):
                return bound, padded
        return bound, sized(size)

    def _open(self, k: int | None) -> CompiledStep:
        bound, programs = self._programs(k)
        program = programs[draw_branch(self._seed, [each.probability for each in bound.branches])]
        self._program, self._priorities = program, tie_priorities(self._seed, program.ranks)
        self._reads_time = any(each.times is not None for each in programs)
        live = program._replace(mode=Mode.LIVE, times=None)
        return CompiledStep(live, self._problem_size(k, program), bound.traced, self._key[0])

    def _problem_size(self, k: int | None, program: Program) -> ProblemSize:
        for name in set(program.structure.announced) - self._announced.keys():
            raise InputError(
                f"{self._algorithm.name} needs the feature {name!r} of all n offers beforehand; "
                f"give announced={{{name!r}: [...]}}, or a table's path on the command line"
            )
        budgets, announced = self._budgets, announced_in(self._announced, program)
        n, picks, whole = np.array([self._n or MAX_ITEMS, k or 0, budgets.capacity_units], np.int64)
        each = several(list(zip(budgets.units, budgets.scales, strict=True)))
        return ProblemSize(n, picks, whole, np.float64(budgets.scale), announced, each)

    def decide(self, offer: Offer) -> bool | float:
        """The rule's own answer. After an error, the stream is sound if `offers` is unchanged."""
        step, message, elapsed = self._addressed(offer, counts=True)
        self._time, self._elapsed = self._time + 1, elapsed
        if self._step is None:
            self._step, self.common_weights = step, offer.weights
        for name, to_come in self._to_come.items():
            to_come[offer.features[name]] -= 1
        taken = step.advance(message)
        if len(offer.weights) > 1 and (taken if offer.answer is None else offer.answer):
            self._reduced += self._budgets.count(offer.weights).units
        return taken

    def correct(self, correction: Correction | None) -> None:
        """The rule sees the new room, and the settled weights, from the next offer on."""
        if correction is None or self._step is None:
            return
        budgets = self._budgets
        if len(correction.rooms) > 1:
            old, new = (
                budgets.count([each.as_integer_ratio() for each in weights]).units
                for weights in (correction.old, correction.new)
            )
            self._reduced += new - old
        # The reduction's units are rounded down, so after an overflow they might leave some room.
        is_over = min(correction.rooms) < 0
        reduced = 0 if is_over else max(budgets.capacity_units - self._reduced, 0)
        self._step.set_room(budgets.room_units(correction.rooms), reduced, correction.settled)

    def would_take(self, offer: Offer) -> bool:
        """As `decide`, but the offer is forgotten."""
        step, message, _ = self._addressed(offer, counts=False)
        return bool(step.advance(message))

    def estimate_bid(self, offer: Offer, room: float) -> float | None:
        """About the highest weight up to `room` at which `would_take` holds, if that is quick."""
        step, message, _ = self._addressed(offer, counts=False)
        return step.estimate_bid(message, room)

    def _addressed(self, offer: Offer, counts: bool) -> tuple[CompiledStep, bytes, float]:
        """The step that answers the offer, the message to it, and the offer's time."""
        counted = self._budgets.count(offer.weights, offer.barred)
        step, elapsed = self._step_for(offer.weights), self._elapsed_at(offer)
        answer = -1 if offer.answer is None else offer.answer
        integers = counts, answer, self._time, counted.units, *counted.budget_units
        others = elapsed, *self._features_of(offer)
        (top, bottom), (weight_top, weight_bottom) = offer.value, counted.weight
        value, weight = top / bottom, weight_top / weight_bottom
        if self._program.shows_first_budget:  # the labels still rank by the reduction
            weight = offer.weights[0][0] / offer.weights[0][1]
        if not counted.is_eligible:
            return step, step.message(0, 0, *integers, 0, weight, 0, *others), elapsed
        priority = self._priorities.item(self._time) if offer.priority is None else offer.priority
        tie = tie_of(priority, self._time)
        by_value = label(top, bottom, tie) if step.ranks_values else tie
        by_density = label(top * weight_bottom, bottom * weight_top, tie)
        density = value / weight if weight else np.inf if value else 0.0
        numbers = *integers, value, weight, density, *others
        return step, step.message(by_value, by_density, *numbers), elapsed

    def _step_for(self, weights: tuple[Ratio, ...]) -> CompiledStep:
        if self._step is None:
            units, whole = self._budgets.count(weights).units, self._budgets.capacity_units
            return self._open(decimals.how_many_fit(units, whole, self._n or MAX_ITEMS))
        if self.common_weights is not None and weights != self.common_weights:
            own, first = (
                ", ".join(str(a / b) for a, b in w) for w in (weights, self.common_weights)
            )
            raise InputError(
                f"{self._algorithm.name} needs equal weights, but this one is {own} "
                f"and the first was {first}"
            )
        if self._time == self._step.length:
            if self._time == MAX_ITEMS:
                raise InputError(f"one budget takes at most {MAX_ITEMS:,} offers")
            self._grow(self._step, min(self._time * _GROWTH, MAX_ITEMS))
        return self._step

    def _grow(self, step: CompiledStep, size: int) -> None:
        step.grow(size)
        self._priorities = tie_priorities(self._seed, size)

    def snapshot(self) -> Snapshot | None:
        """None if only a replay can bring it back."""
        if self._step is None or self._announced:
            return None
        progress = self._time, self._elapsed, self.common_weights, self._step.length, self._reduced
        return Snapshot(self._step.content, progress, self._step.arrays())

    def resume(self, snapshot: Snapshot) -> bool:
        """For a new stream of the same set-up. False, with no change, if the rule has changed."""
        time, elapsed, common_weights, size, reduced = snapshot.progress
        weights = None if common_weights is None else tuple(map(tuple, common_weights))
        step = self._step or self._step_for(weights or ())
        if step.content != snapshot.content:
            return False
        if size > step.length:
            self._grow(step, size)
        step.take_over(snapshot.arrays)
        self._step, self._time, self._elapsed, self.common_weights = step, time, elapsed, weights
        self._reduced = reduced
        return True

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
        return next_uniform(self._elapsed, self._draws.item(self._time), self._n - self._time)

    @cached_property
    def _draws(self) -> np.ndarray:
        return clock_draws(self._key, np.arange(self._n or 0))

    def _features_of(self, offer: Offer) -> list[float]:
        names = self._program.structure.features
        for name in *names, *self._to_come:
            if name not in offer.features:
                raise InputError(
                    f"{self._algorithm.name} reads the feature {name!r}, which is missing"
                )
        for name, to_come in self._to_come.items():
            if not to_come[offer.features[name]]:
                raise InputError(f"no offer with {name} {offer.features[name]:g} is still to come")
        check_categories(self._program, offer.features)
        return [offer.features[name] for name in names]
