import math

from kspjax.algorithms.one_pick import one_pick
from kspjax.core.algorithm import FRACTION, algorithm
from kspjax.core.keys import Key, where
from kspjax.core.rule import Item, Problem, Rule
from kspjax.core.types import Flag, Scalar, State


@algorithm({"wait": FRACTION}, rank_only=True, automatic=one_pick("bruss"), guarantee=math.e)
def bruss(wait: Scalar = 1 / math.e) -> Rule:
    """Wait for a part of the time, and then take the first item that beats all before it.

    This rule picks one item, so it needs equal weights and room for only one. It goes by the clock,
    `item.elapsed`, and does not need to know the number of items.

    Args:
        wait: the part of the time horizon during which it only watches, from 0 to 1.

    Returns:
        The rule with these parameters, as a `kspjax.Algorithm`.

    Guarantee:
        A ratio of at most e at every n, since it takes the best item with a probability of at least
        1/e. The arrival times must be drawn at random, and not evenly spaced.

    References:
        Bruss, "A Unified Approach to a Class of Best Choice Problems with an Unknown Number of
        Options", Annals of Probability, 1984.
    """

    def step(state: State, item: Item, problem: Problem) -> tuple[State, Flag]:
        best, is_done = state
        is_record = item.value_key > best
        take = is_record & (item.elapsed > wait) & ~is_done
        return (where(is_record, item.value_key, best), is_done | take), take

    return Rule(lambda problem: (Key.lowest(), False), step)
