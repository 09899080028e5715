import math

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from kspjax.core.algorithm import FRACTION, algorithm
from kspjax.core.blocks.best_basis import BestBasis, best_basis
from kspjax.core.rule import Item, Problem, Rule
from kspjax.core.setting import Setting
from kspjax.core.types import Flag, Parameter, Parameters
from kspjax.results.labels import EVERY_N
from kspjax.support.limits import whole_number

# By kind of matroid, the sample fraction and the ratio that it gives.
_CONSTANTS = {
    "transversal": (1 / math.e, math.e),
    "graphic": (1 / 2, 4.0),
    "laminar": (1 / math.sqrt(3), 3 * math.sqrt(3)),
}
MAX_SLOTS = 200  # it finds a matching afresh for each item that it might take


def _sample_fraction(given: Parameters, setting: Setting) -> Parameters:
    assert setting.matroid is not None
    if setting.matroid.kind == "transversal":
        whole_number("the number of slots for forbidden_sets", setting.matroid.size, 1, MAX_SLOTS)
    return {"sample_fraction": _CONSTANTS[setting.matroid.kind][0]}


def _guarantee(setting: Setting) -> float:
    assert setting.matroid is not None
    return _CONSTANTS[setting.matroid.kind][1]


@algorithm(
    {"sample_fraction": FRACTION},
    matroids=list(_CONSTANTS),
    automatic=_sample_fraction,
    guarantee=_guarantee,
    condition=EVERY_N,
)
def forbidden_sets(sample_fraction: Parameter = None) -> Rule:
    """After a sample, take each item of the best basis so far, unless an earlier pick bars it.

    This is a rule for transversal, graphic and laminar matroids. After the sample, an item is a
    candidate if it belongs to the most valuable independent set of the arrivals so far. Each pick
    leaves a mark, and a candidate is taken unless a mark is in its way:

    - In a transversal matroid, a pick marks the slot that it is matched to, and a candidate's slot
        must be unmarked. There may be at most 200 slots.
    - In a graphic matroid, a pick marks one of its ends, and both ends of a candidate must be
        unmarked.
    - In a laminar matroid, a pick marks its neighbour in the sample's best basis, and a candidate's
        neighbour must be unmarked.

    Args:
        sample_fraction: the probability with which each item is in the sample. None is 1/e on a
            transversal matroid, 1/2 on a graphic one and 1/sqrt(3) on a laminar one.

    Returns:
        The rule with these parameters, as a `kspjax.Algorithm`.

    Guarantee:
        At every n, a ratio of at most e on transversal matroids, 4 on graphic ones and 3
        sqrt(3) = 5.20 on laminar ones. Each optimal item is taken with a probability of at least 1
        over that ratio.

    References:
        A reconstruction of Soto, Turkieltaub and Verdugo, "Strong Algorithms for the Ordinal
        Matroid Secretary Problem", arXiv:1802.01997. The ratios and the sample are confirmed, but
        what each kind of matroid marks is recalled. It is the least sure of the rules for matroids.
    """

    def init(problem: Problem) -> tuple:
        sample_size = problem.coins.binomial(problem.n, sample_fraction)
        if problem.matroid.kind != "laminar":
            return sample_size, best_basis(problem), jnp.zeros(problem.matroid.size, bool), None
        # Marks go by time, and the last one is for a sample without a basis.
        sample = jnp.zeros(problem.max_n, bool), jnp.zeros(problem.max_n, jnp.int32)
        return sample_size, best_basis(problem), jnp.zeros(problem.max_n + 1, bool), sample

    def step(state: tuple, item: Item, problem: Problem) -> tuple[tuple, Flag]:
        sample_size, basis, is_marked, sample = state
        basis, kind = basis.add(item), problem.matroid.kind
        is_candidate = (item.time >= sample_size) & basis.improves(item)
        if kind == "laminar":
            sample = _sampled(sample, basis, item, item.time < sample_size)
            own = lax.cond(is_candidate, lambda: _representative(sample, item, problem), lambda: 0)
        else:
            own = basis.matched_to(item, where=is_candidate)
        in_the_way = item.endpoints if kind == "graphic" else own
        take = is_candidate & ~is_marked[in_the_way].any()
        return (sample_size, basis, is_marked.at[own].max(take), sample), take

    return Rule(init, step)


def _sampled(sample: tuple, basis: BestBasis, item: Item, sampling: Flag) -> tuple:
    """By time: whether an item is in the sample's best basis, and its position."""
    is_member, positions = sample
    return jnp.where(sampling, basis.members, is_member), positions.at[item.time].set(item.position)


def _representative(sample: tuple, item: Item, problem: Problem) -> jax.Array:
    """The time of the nearest member on the left, unless a set holds only one on the right."""
    is_member, positions = sample
    on_left = is_member & (positions < item.position)
    on_right = is_member & (positions > item.position)
    left = jnp.where(on_left, positions, -1).max()
    right = jnp.where(on_right, positions, np.iinfo(np.int32).max).min()
    starts, stops = np.array(problem.matroid.starts), np.array(problem.matroid.stops)
    goes_right = (left < 0) | jnp.any(item.sets & (left < starts) & (right < stops))
    is_chosen = is_member & (positions == jnp.where(goes_right, right, left))
    return jnp.where(is_chosen, jnp.arange(len(positions)), len(positions)).min()
