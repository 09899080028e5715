import math
from typing import NamedTuple

import jax
import jax.numpy as jnp

from kspjax.algorithms.forecast import WIDTHS, Forecast, forecast_of, reached
from kspjax.core.algorithm import algorithm
from kspjax.core.blocks.blend import Blend, SeveralBudgets, blend
from kspjax.core.history import SLOTS
from kspjax.core.indexing import read
from kspjax.core.parameters import Arrays, Real
from kspjax.core.rule import Item, Problem, Rule
from kspjax.core.setting import Setting
from kspjax.core.types import Array, Flag, Parameter, Parameters, Scalar
from kspjax.errors import InputError

_TINY = 1e-300
_LEAST_EVIDENCE = 0.01  # of a period, so that the first moments do not promise endless traffic


class _Seen(NamedTuple):
    """The sums fade as the period goes on."""

    elapsed: Scalar
    progress: Scalar  # the part of a usual period's offers that has come
    at_once: Scalar  # earlier offers with the time of the last
    span: Scalar  # the sum of the progress
    offers: Scalar
    density: Scalar  # the unit of the bands; without history, that of the first useful offer
    densest: Scalar
    denser: Array  # for each band, the sum of the weights at that density or above
    offered: Scalar  # the weight of all useful offers so far, which does not fade
    budgets: Blend


def _from_history(given: Parameters, setting: Setting) -> Parameters:
    return {"outlook": forecast_of(setting.history)} if setting.history else {}


@algorithm(
    {"pace": Real(0, math.inf), "memory": Real(0.01, 10), "trust": Real(0, 1), "outlook": Arrays()},
    automatic=_from_history,
)
def pacer(
    pace: Scalar = 1.1, memory: Scalar = 0.25, trust: Scalar = 0.15, outlook: Parameter = None
) -> Rule:
    """Spend a budget by a deadline, without knowing how many offers will come.

    This rule is made for backtests and live use, where each period has its own budget. It takes any
    weights and several budgets, and goes by the clock in place of n. It takes an offer whose value
    exceeds its weight times a price. The price is the density at which the offers still to come
    would just fill the room, averaged over the doubt about how many they are.

    It learns the number and the densities of the offers from this period so far, and from earlier
    periods if there is a history. Where all offers usually fit, it takes them all, until this
    period shows that they will not. Where weights are estimates, it learns how far they are off
    from the offers that it has taken in this period.

    Args:
        pace: a factor on the room that it plans with. Above 1 it spends sooner, which is the
            default because a budget that is left over earns nothing.
        memory: how long an offer stays in its estimates, from 0.01 to 10. An offer's influence
            fades by a factor of e over this part of a period's traffic.
        trust: how much the history's forecast of the traffic counts, from 0 to 1. The forecast
            weighs as much as seeing this part of a period's traffic.
        outlook: the forecast that kspjax works out from the history. Leave it unset.

    Returns:
        The rule with these parameters, as a `kspjax.Algorithm`.

    Guarantee:
        None. docs/findings/pacer.md has its measured shares.

    References:
        This project.
    """
    if outlook is not None and not isinstance(outlook, Forecast):
        raise InputError("the outlook of pacer comes from a history, and cannot be set")
    past = Forecast() if outlook is None else outlook
    evidence = _LEAST_EVIDENCE if outlook is None else jnp.maximum(trust, _LEAST_EVIDENCE)

    def init(problem: Problem) -> _Seen:
        if past.demand is not None and past.demand.shape != problem.capacities.shape:
            raise InputError("the history is of another number of budgets")
        budgets = blend(problem, past.demand, past.worth)
        denser = jnp.zeros(len(WIDTHS))
        return _Seen(-1.0, 0.0, 0.0, 0.0, 0.0, past.density, past.densest, denser, 0.0, budgets)

    def step(seen: _Seen, item: Item, problem: Problem) -> tuple[_Seen, Flag]:
        seen = _faded(seen, item.elapsed, past, memory)
        weight, room = (
            each / (problem.capacity + _TINY) for each in seen.budgets.of(item, problem)
        )
        cost, room = _in_estimates(room, seen.budgets, problem)
        coming, known = _to_come(seen, item.time, past, evidence), seen.offers + past.worth
        demand = (seen.denser + past.worth * past.denser) * (coming / (known + _TINY))
        price = seen.density * _price(demand, pace * (room - weight / 2), past.doubt)
        # Among equal densities a band's width could lift the price above them all.
        price = jnp.minimum(price, seen.densest * (1 - 1e-9))
        is_cheap = jnp.where(
            seen.density > 0, item.value > price * weight, weight * coming <= pace * room
        )
        slack = past.slack * (1 - cost * seen.offered)
        may_all_fit = (slack > 0) & (demand[0] <= room * (1 + slack))
        take = (item.value > 0) & (is_cheap | may_all_fit)
        return _with_offer(seen, item, problem, weight), take

    return Rule(init, step)


def _in_estimates(room: jax.Array, budgets: Blend, problem: Problem) -> tuple[Scalar, jax.Array]:
    """What a unit of estimated weight costs, and how many such units the room will pay for."""
    count, shown, actual = problem.settled
    # As if one more item, of the usual size, had cost just its estimate.
    prior = (shown + actual) / (2 * jnp.maximum(count, 1)) + _TINY
    excess = (actual + prior) / (shown + prior) - 1
    # Live, the room may still hold estimates that are yet to be settled.
    reserved = jnp.maximum(problem.capacities - problem.rooms - actual, 0)
    owed = excess * reserved / (problem.capacities + _TINY)
    rates = budgets.rates(problem) if isinstance(budgets, SeveralBudgets) else 1
    cost = 1 + (rates * excess).sum()
    paid_for = jnp.maximum(room - (rates * owed).sum(), 0) / cost
    # Without actual weights the count is a constant 0, so the compiler drops all of the above.
    return jnp.where(count > 0, cost, 1), jnp.where(count > 0, paid_for, room)


def _faded(seen: _Seen, elapsed: jax.Array, past: Forecast, memory: Scalar) -> _Seen:
    slot, course = jnp.minimum(jnp.floor(elapsed * SLOTS), SLOTS - 1), jnp.asarray(past.progress)
    start, end = read(course, slot), read(course, slot + 1)
    progress = start + (elapsed * SLOTS - slot) * (end - start)
    kept = jnp.exp((seen.progress - progress) / memory)
    has_rate = progress + past.offers > 0
    return seen._replace(
        elapsed=elapsed,
        progress=progress,
        at_once=jnp.where((elapsed == seen.elapsed) & has_rate, seen.at_once + 1, 0),
        span=kept * seen.span + memory * (1 - kept),
        offers=kept * seen.offers,
        denser=kept * seen.denser,
    )


def _to_come(seen: _Seen, count: jax.Array, past: Forecast, evidence: Scalar) -> Scalar:
    """How many offers: at the rate of late, or what the usual total leaves, or between."""
    # Offers of one time, such as a date, say nothing of the rate, but use up what was to come.
    rate = (seen.offers + 1 - seen.at_once + evidence * past.offers) / (seen.span + evidence)
    rest, left = 1 - seen.progress, past.offers - count
    by_rate = (rate * rest) ** 2 / (rate * rest + seen.at_once + _TINY)
    # The regression on the count so far, where totals are steadier than the timing. An excess
    # over the usual total shows that this period is of another kind.
    wander = past.wander + (seen.at_once / rate) ** 2  # within one time, only the count moves
    steady = rest * jnp.maximum(wander - past.swing, 0)
    steady /= rest * wander + seen.progress * past.swing + _TINY
    steady /= 1 + jnp.minimum(left / (past.offers + 1), 0) ** 2 / past.swing
    return steady * jnp.maximum(left, 0) + (1 - steady) * by_rate


def _price(demand: Array, room: Scalar, doubt: Scalar) -> jax.Array:
    """The mean of the last density that fits: each band, times the chance that it overflows."""
    room = jnp.maximum(room, _TINY)
    return (WIDTHS * jnp.clip(0.5 + (demand - room) / (demand + room) / doubt, 0, 1)).sum()


def _with_offer(seen: _Seen, item: Item, problem: Problem, weight: jax.Array) -> _Seen:
    is_useful = (item.value > 0) & (weight > 0)
    own = jnp.where(is_useful, item.value / jnp.where(is_useful, weight, 1), 0)
    unit = jnp.where(seen.density > 0, seen.density, own)
    return seen._replace(
        offers=seen.offers + 1,
        density=unit,
        densest=jnp.maximum(seen.densest, own),
        denser=seen.denser + weight * reached(own / (unit + _TINY)),
        offered=seen.offered + jnp.where(is_useful, weight, 0),
        budgets=seen.budgets.add(item, problem),
    )
