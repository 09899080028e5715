"""Running a rule on the most valuable items alone, at a cost that does not grow with n.

Once k listed items fall in the sample, no item off the list can matter. The list is long enough
that this fails for one order in a billion; such an order alone is run again, in full.
"""

import math
from collections.abc import Sequence
from functools import cache
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from kspjax.core.indexing import read, take_rows
from kspjax.core.rule import Rule, floor_of_product
from kspjax.core.types import ArrayTree
from kspjax.data.instance import Instance
from kspjax.engine.arrays import Items, codes
from kspjax.engine.arrivals.orders import HEIGHT
from kspjax.engine.arrivals.ties import Ties
from kspjax.engine.branch import Branch
from kspjax.engine.program import Program

MISS_PROBABILITY = 1e-9
_MOST_MISSES = 0.01  # of the orders, where ties shorten a list
# A length is static, so it is sized for one of three sample fractions and not for each.
_DESIGN_FRACTIONS = (1 / 3, 1 / 5, 1 / 10)


class Listed(NamedTuple):
    """One instance's shortlist."""

    rows: np.ndarray
    needed: np.int32  # in the sample: k, or none if the list holds every eligible item
    sure: np.int32  # how many outrank all other items, however the ties at the list's end fall
    sample_sizes: np.ndarray  # by parameter point


def shortlist_length(branch: Branch, miss_probability: float = 0) -> int | None:
    """None unless every case promises a shortlist, the same for all points, that saves enough."""
    promises = [[rule.shortlist for rule in row if rule.shortlist] for row in branch.rules]
    if not promises[0] or any(len({float(p.weight_limit) for p in r}) > 1 for r in promises):
        return None
    if branch.program.fractional or branch.program.matroid:  # it is for whole items and budgets
        return None
    if branch.program.has_actual_weights:  # the promise was made for a room that the rule foresees
        return None
    if "elapsed" in branch.program.reads:  # each time is drawn from the one before
        return None
    least = min(float(promise.sample_fraction) for row in promises for promise in row)
    fraction = next((each for each in _DESIGN_FRACTIONS if each <= least), None)
    k = promises[0][0].k or branch.program.max_k or 1
    # Parameter points share the cost of sorting the list.
    longest = min(each.n for each in branch.instances) / (1.25 + 2 / len(promises[0]))
    if fraction is None or k / fraction > longest:
        return None
    length = _length(k, fraction, max(miss_probability, MISS_PROBABILITY))
    return length if length <= longest else None


@cache
def _length(k: int, fraction: float, miss_probability: float) -> int:
    """The first m with P(Binomial(m, fraction) < k) small enough, by a geometric tail bound."""
    m = math.ceil(k / fraction)
    while True:
        m += 1
        log_ways = math.lgamma(m + 1) - math.lgamma(k) - math.lgamma(m - k + 2)
        log_last = log_ways + (k - 1) * math.log(fraction) + (m - k + 1) * math.log1p(-fraction)
        decay = (k - 1) * (1 - fraction) / ((m - k + 2) * fraction)
        if math.exp(log_last) / (1 - decay) < miss_probability:
            return m


def lists_for(branch: Branch, ties: Sequence[Ties | None]) -> list[Listed]:
    """For each instance. There are none where ties at a list's end would make many orders miss."""
    if (length := shortlist_length(branch)) is None:
        return []
    lists = [
        _listed(*own, length) for own in zip(branch.instances, branch.rules, ties, strict=True)
    ]
    enough = shortlist_length(branch, _MOST_MISSES) or length
    return lists if all(own.sure >= enough or not own.needed for own in lists) else []


def _listed(instance: Instance, rules: list[Rule], ties: Ties | None, length: int) -> Listed:
    promises = [rule.shortlist for rule in rules if rule.shortlist]
    limit = floor_of_product(np.int64(instance.capacity_units), float(promises[0].weight_limit), np)
    eligible = instance.weight_units[instance.value_order] <= limit
    rows, sure = instance.value_order[np.argsort(~eligible, kind="stable")[:length]], length
    if ties is not None and (last := ties.by_value[rows[-1]]) >= 0:
        sure = int(np.argmax(ties.by_value[rows] == last))
    needed = (promises[0].k or instance.k or 1) if eligible.sum() > length else 0
    sample_sizes = [int(instance.n * float(promise.sample_fraction)) for promise in promises]
    return Listed(rows, np.int32(needed), np.int32(sure), np.array(sample_sizes, np.int32))


def listed_items(whole: Items, rows: np.ndarray) -> Items:
    """The listed items, ranked among themselves."""
    items = jax.tree.map(lambda field: field[rows], whole)

    def renumbered(old: np.ndarray) -> np.ndarray:
        return codes(np.argsort(-old)[: np.count_nonzero(old)], len(rows))

    return items._replace(
        value_code=renumbered(items.value_code), density_code=renumbered(items.density_code)
    )


def times_on_device(rows: jax.Array, inner_inverses: jax.Array, places: jax.Array) -> jax.Array:
    """As `ComposedOrders.times_of`.

    Args:
        rows: their numbers.
        inner_inverses: of the Q.
        places: where the items stand before Q, by block, column and item.
    """
    block, inner = jnp.divmod(rows, HEIGHT)
    within = take_rows(places, block) + inner[:, None, None] * inner_inverses.shape[1]
    return take_rows(inner_inverses.ravel(), within).reshape(-1, places.shape[-1])


def in_arrival_order(times: ArrayTree, program: Program, xp: Any) -> tuple[ArrayTree, ArrayTree]:
    """From each item's time, (order, item), to each step's slot and time, (order, step)."""
    bits = program.ranks.bit_length()
    packed = times.astype(np.int32 if program.max_n << bits < 2**31 else np.int64) << bits
    packed = xp.sort(packed | xp.arange(program.ranks, dtype=packed.dtype), stable=False)
    return (packed & (1 << bits) - 1).astype(np.int32), packed >> bits


def is_missed(program: Program, slots: jax.Array, times: jax.Array, listed: Listed) -> jax.Array:
    """By point, whether the list may be too short for this order."""
    needed, sampled = listed.needed, listed.sample_sizes
    if program.draws_value_ties:
        return ((slots < listed.sure) & (times < sampled[:, None])).sum(axis=1) < needed
    return (read(times, jnp.maximum(needed - 1, 0)) >= sampled) & (needed > 0)
