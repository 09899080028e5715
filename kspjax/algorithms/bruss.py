import math

from kspjax.algorithms.one_pick import one_pick
from kspjax.core.algorithm import FRACTION, algorithm
from kspjax.core.keys import Key, where
from kspjax.core.rule import Item, Problem, Rule
from kspjax.core.types import Flag, Scalar, State


@algorithm({"wait": FRACTION}, rank_only=True, automatic=one_pick("bruss"), guarantee=math.e)
def bruss(wait: Scalar = 1 / math.e) -> Rule:
    """Wait for a part of the horizon, then take the first best so far. It needs no n.

    Bruss, "A Unified Approach to a Class of Best Choice Problems with an Unknown Number of
    Options", Annals of Probability, 1984.
    """

    def step(state: State, item: Item, problem: Problem) -> tuple[State, Flag]:
        best, is_done = state
        is_record = item.value_key > best
        take = is_record & (item.elapsed > wait) & ~is_done
        return (where(is_record, item.value_key, best), is_done | take), take

    return Rule(lambda problem: (Key.lowest(), False), step)
