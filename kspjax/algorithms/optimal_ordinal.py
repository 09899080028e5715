import jax
import jax.numpy as jnp
from jax import lax

from kspjax.algorithms.rank_defaults import limit_ratio
from kspjax.core.algorithm import algorithm
from kspjax.core.blocks.best_values import best_values
from kspjax.core.rule import Item, Problem, Rule
from kspjax.core.setting import Setting
from kspjax.core.types import Flag, Parameters
from kspjax.errors import InputError

MAX_INDUCTION_WORK = 2 * 10**10
_SMALLEST_GAIN = 1e-12  # an exact tie must not be decided by rounding


def _check_size(_: Parameters, setting: Setting) -> Parameters:
    if setting.n * (setting.k or 0) ** 2 > MAX_INDUCTION_WORK:
        raise InputError(
            f"optimal_ordinal needs n * k^2 of at most {MAX_INDUCTION_WORK:.0e}, "
            f"but n is {setting.n:,} and k is {setting.k:,}"
        )
    return {}


@algorithm(
    rank_only=True,
    automatic=_check_size,
    guarantee=limit_ratio("optimal_ordinal", most=100),
    condition="as n grows",
)
def optimal_ordinal() -> Rule:
    """Take as many of the best k items as is possible, on average, while seeing only ranks.

    This is a k-secretary rule, so it needs equal weights. Before the first arrival it computes a
    table by backward induction. For each time and each number of picks left, the table says how
    high an item must rank among the items so far to be worth a pick. Computing the table takes work
    of the order n * k^2, and an instance on which that exceeds 2e10 is refused.

    Returns:
        The rule, as a `kspjax.Algorithm`.

    Guarantee:
        As n grows, a ratio that depends on k, such as 2.05 at k = 2 and 1.10 at k = 100. It is
        computed from the rule's exact selection probabilities, for k up to 100.

    References:
        None is cited. `kspjax.theory.optimal_ordinal` sets out the induction.
    """

    def step(state: tuple, item: Item, problem: Problem) -> tuple[tuple, Flag]:
        best, picks_left = state
        worst_place = problem.prepared[item.time, picks_left]
        best = best.at(jnp.maximum(worst_place, 1))
        take = (worst_place > 0) & (item.value_key > best.key)
        return (best.add(item), picks_left - take), take

    return Rule(lambda problem: (best_values(problem), problem.k), step, prepare=_worst_places)


def _worst_places(problem: Problem) -> jax.Array:
    """By time and picks left, the worst place among the items so far that is worth a pick."""
    place = jnp.arange(1, max(problem.max_k, 1) + 1)

    def earlier(later: tuple, seen: jax.Array) -> tuple[tuple, jax.Array]:
        in_top_k, worth = later  # by place among `seen` items; by picks left after this item
        pick_costs = worth[1:] - worth[:-1]
        gain = jnp.where(place <= seen, in_top_k, 0)[:, None] - pick_costs
        worth += jnp.pad(jnp.maximum(gain, 0).sum(axis=0), (1, 0)) / seen
        overtaken = place / seen
        in_top_k = overtaken * jnp.pad(in_top_k[1:], (0, 1)) + (1 - overtaken) * in_top_k
        now = jnp.where(place < seen, in_top_k, 0), worth
        is_padding = seen > problem.n
        carry = jax.tree.map(lambda old, new: jnp.where(is_padding, old, new), later, now)
        return carry, jnp.pad((gain > _SMALLEST_GAIN).sum(axis=0), (1, 0)).astype(jnp.int16)

    at_the_end = jnp.float64(place <= problem.k), jnp.zeros(len(place) + 1)
    return lax.scan(earlier, at_the_end, jnp.arange(1, problem.max_n + 1), reverse=True)[1]
