import math

import jax
import jax.numpy as jnp

from kspjax.algorithms.item_sample import ItemSample
from kspjax.core.algorithm import algorithm
from kspjax.core.indexing import read
from kspjax.core.parameters import Real
from kspjax.core.rule import Item, Problem, Rule
from kspjax.core.setting import NeedsOneBudget, Setting
from kspjax.core.types import Parameter, Parameters, Scalar, Take
from kspjax.errors import InputError

_ROUNDING = 1e-12  # which must not decide a tie of densities, or an exact fill


def _from_the_run(given: Parameters, setting: Setting) -> Parameters:
    if given["distribution"] is not None:
        return {}
    if setting.distribution is None:
        raise InputError(
            "lueker must be told the distribution of the items: give distribution= a Distribution "
            "or an Instance of earlier items, or algorithm.distribution= a generator's name. It "
            "knows its own only on a Distribution, as with fresh=true"
        )
    return {"distribution": setting.distribution}


@algorithm({"distribution": ItemSample(), "pace": Real(0, math.inf)}, automatic=_from_the_run)
def lueker(distribution: Parameter = None, pace: Scalar = 1.0) -> Rule:
    """Take an item unless the denser items still to come are expected to fill the room.

    This is a rule for one budget, and for items that are drawn from a known distribution. From the
    distribution and the number of arrivals left, it works out the expected weight of the denser
    items to come, and takes the item if the room exceeds that weight. `resolve` is the same idea
    for a distribution that is not known.

    If items of the very same density are expected too, there must also be room for half of them. On
    fractional items, the arrival and those equally dense items share the room that the denser ones
    leave, each with the same part.

    Args:
        distribution: the distribution of one item. It may be a `Distribution`; a sample of items,
            as an `Instance` or a dict of "values" and "weights"; a generator's name; or a dict of a
            generator's "family" and arguments. None stands for the `Distribution` that the rule is
            run on, and raises `InputError` anywhere else.
        pace: a factor on the room that it plans with. Above 1 it spends sooner.

    Returns:
        The rule with these parameters, as a `kspjax.Algorithm`.

    Guarantee:
        None on arbitrary items. On uniform values and weights, its regret, the mean value that it
        falls short by, is measured to grow as log n.

    References:
        After Lueker, "Average-Case Analysis of Off-Line and On-Line Knapsack Problems", SODA 1995.
        The rule was recalled, without the paper's text.
    """

    def prepare(problem: Problem) -> tuple[jax.Array, jax.Array]:
        """The sample's densities, and the mean weight that lies above each place among them."""
        if problem.capacities.shape != (1,):
            raise NeedsOneBudget("its distribution has one weight an item, so it takes one budget")
        values, weights = map(jnp.asarray, (distribution["values"], distribution["weights"]))
        denser = jnp.append(0, jnp.cumsum(weights)) / len(weights)
        return jnp.where(values > 0, values / weights, 0), denser

    def step(state: tuple, item: Item, problem: Problem) -> tuple[tuple, Take]:
        densities, denser = problem.prepared

        def to_come_above(density: jax.Array) -> jax.Array:
            return (problem.n - item.time - 1) * read(denser, _count_above(densities, density))

        better = to_come_above(item.density * (1 + _ROUNDING))
        as_good = to_come_above(item.density * (1 - _ROUNDING)) - better
        spare = pace * problem.room - better
        if problem.fractional:
            part = jnp.clip(spare / (as_good + item.weight), 0, 1)
            return state, jnp.where(item.value > 0, jnp.where(item.weight == 0, 1, part), 0)
        has_room = spare - as_good / 2 > _ROUNDING * (better + as_good)
        return state, (item.value > 0) & (has_room | (item.weight == 0))

    return Rule(lambda problem: (), step, prepare)


def _count_above(falling: jax.Array, bar: jax.Array) -> jax.Array:
    """By bisection."""
    count = jnp.int32(0)
    for bit in reversed(range(len(falling).bit_length())):
        more = jnp.minimum(count + (1 << bit), len(falling))
        count = jnp.where(read(falling, more - 1) > bar, more, count)
    return count
