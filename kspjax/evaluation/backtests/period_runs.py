"""Runs a rule through each period, telling it beforehand only what earlier periods showed."""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from kspjax.core.algorithm import Algorithm
from kspjax.core.binding import Bound, bind
from kspjax.core.coins import draw_branch
from kspjax.core.history import forecast_n
from kspjax.core.jax_settings import is_debugging, own_settings
from kspjax.core.setting import HIDDEN_N, Setting, check_feature
from kspjax.data import decimals
from kspjax.data.instance import Instance
from kspjax.engine.arrivals.clock import Timing
from kspjax.engine.arrivals.logged import Logged
from kspjax.engine.arrivals.permuted import Permuted
from kspjax.engine.batches import bound_batches
from kspjax.engine.branch import bound_branches
from kspjax.engine.inspection.needs import Needs, needs_of
from kspjax.engine.program import Program
from kspjax.engine.simulation import Simulation
from kspjax.errors import InputError
from kspjax.evaluation.backtests.ledger import Ledger
from kspjax.evaluation.backtests.offer_by_offer import taken_offer_by_offer
from kspjax.evaluation.backtests.timeline import Stretch, Timeline
from kspjax.support.limits import MAX_ITEMS

_FREE_PADDING = 1 << 20  # arrivals, which take less time than one more compilation
_LEAST_SIZE = 64  # to which a period that runs alone is padded


class Entrant(NamedTuple):
    """A rule that needs n gets a forecast. As a fallback it reads parameters off the past."""

    algorithm: Algorithm
    needs: Needs
    is_reduced: bool


def setting_for(needs: Needs, stretch: Stretch) -> Setting:
    n, own, k = forecast_n(stretch.history) if needs.n else None, stretch.instance, None
    if needs.k and own.has_equal_weights:
        k = decimals.how_many_fit(int(own.weight_units[0]), own.capacity_units, n or MAX_ITEMS)
    before = stretch.before if needs.fallback else None
    return Setting(n or HIDDEN_N, k, before, stretch.history, fractional=own.fractional)


def _logged(needs: Needs, stretch: Stretch) -> Logged:
    """Offers beyond a forecast are passed. The length caps k, and must not give away a hidden n."""
    setting = setting_for(needs, stretch)
    return stretch.run(setting.n if needs.n else max(stretch.instance.n, setting.k or 0))


@own_settings()
def entrant_of(algorithm: Algorithm, stretch: Stretch) -> Entrant:
    """Raises if the rule does not apply to the log."""
    if is_debugging():
        raise InputError("a backtest needs jit, which shows whether a rule uses n")

    def attempt(needs: Needs) -> list[Program]:
        bound = bind(algorithm, setting_for(needs, stretch))
        _check_features(algorithm, bound, stretch)
        instance, timing = _logged(needs, stretch).instance, Timing(hide_n=not needs.n)
        return [branch.program for branch in bound_branches([[bound]], [instance], timing)]

    needs, programs = needs_of(attempt)
    needs = needs._replace(k=needs.k or any("k" in each.reads for each in programs))
    return Entrant(algorithm, needs, any(each.uses_reduction for each in programs))


def _check_features(algorithm: Algorithm, bound: Bound, stretch: Stretch) -> None:
    for name in bound.structure.announced:
        raise InputError(
            f"{algorithm.name} is told the {name!r} of all offers beforehand, which in a backtest "
            "would be looking ahead; use experiment=evaluate"
        )
    for name in bound.structure.features:
        check_feature(Setting.of(stretch.instance), algorithm.name, name)


def ledgers_of(entrant: Entrant, timeline: Timeline) -> list[Ledger]:
    """By period. With carry-over each needs what the last one left, so they run in turn."""
    allowance = timeline.allowance
    if not allowance.carries_over:
        return _ledgers(entrant, timeline.scored)
    ledgers = _ledgers(entrant, timeline.scored[:1], in_turn=True)
    for stretch in timeline.scored[1:]:
        balance = allowance.carried(ledgers[-1].rooms, stretch.capacities.unused)
        ledgers += _ledgers(entrant, [replace(stretch, balance=balance)], in_turn=True)
    return ledgers


def _ledgers(entrant: Entrant, stretches: Sequence[Stretch], in_turn: bool = False) -> list[Ledger]:
    algorithm, needs, _ = entrant
    steady = [each for each in stretches if not each.changes_midway]
    batched = iter(taken_in(steady, [algorithm], needs, in_turn) if steady else [])
    return [
        Ledger(each, taken_offer_by_offer(each, algorithm, setting_for(needs, each)))
        if each.changes_midway
        else Ledger(each, next(batched)[0])
        for each in stretches
    ]


@own_settings()
def taken_in(
    stretches: Sequence[Stretch], points: Sequence[Algorithm], needs: Needs, in_turn: bool = False
) -> list[np.ndarray]:
    """For each period, by point and offer, on the branch that a `Selector` would draw.

    With `in_turn` there is one period, which is padded so that it shares its compilation.
    """
    bound = [[bind(point, setting_for(needs, each)) for point in points] for each in stretches]
    instances, orders = zip(*(_logged(needs, each) for each in stretches), strict=True)
    kind = float if instances[0].fractional else bool
    taken = [np.zeros((len(points), each.instance.n), kind) for each in stretches]
    timing, firsts = Timing(hide_n=not needs.n), [own[0] for own in bound]
    for batch in bound_batches(firsts, instances, timing, free_padding=_FREE_PADDING):
        sources = [instances[i] for i in batch]
        sized_for = _round_size(firsts[0], instances[0], timing) if in_turn else ()
        branches = bound_branches([bound[i] for i in batch], sources, timing, sized_for=sized_for)
        chances = np.stack([branch.probabilities for branch in branches], axis=-1)
        pairs = zip(batch, chances, strict=True)
        drawn = np.array(
            [[draw_branch(orders[i].seed, point) for point in own] for i, own in pairs]
        )
        for number in np.unique(drawn):
            places = np.flatnonzero((drawn == number).any(axis=1)).tolist()
            source = Permuted(branches[number].only(places), [orders[batch[at]] for at in places])
            steps = Simulation(source, 1, detail="steps").run(0, 1).taken[:, :, 0]
            for place, own in zip(places, steps, strict=True):
                whole, is_drawn = taken[batch[place]], drawn[place] == number
                offers = min(whole.shape[1], instances[batch[place]].n)
                whole[is_drawn, :offers] = own[is_drawn, :offers]
    return taken


def _round_size(bound: Bound, instance: Instance, timing: Timing) -> list[Instance]:
    """An instance whose n and k are powers of two, unless the rule could see such padding."""
    n, k = (
        1 << (size - 1).bit_length() for size in (max(instance.n, _LEAST_SIZE), instance.k or 1)
    )
    if n > MAX_ITEMS:
        return []
    blank = _blank(n, k, len(instance.budgets), instance.fractional, instance.has_actual_weights)
    batches = bound_batches([bound, bound], [instance, blank], timing, free_padding=n)
    return [blank] if len(batches) == 1 else []


@lru_cache(maxsize=16)
def _blank(n: int, k: int, budgets: int, fractional: bool, has_actual_weights: bool) -> Instance:
    weights = np.ones((n, budgets), int)
    actual = weights if has_actual_weights else None
    return Instance(
        weights[:, 0], weights, [k] * budgets, fractional=fractional, actual_weights=actual
    )
