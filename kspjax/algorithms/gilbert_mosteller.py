import math

import jax.numpy as jnp

from kspjax.algorithms.one_pick import one_pick
from kspjax.core.algorithm import algorithm
from kspjax.core.keys import Key, where
from kspjax.core.parameters import Real
from kspjax.core.rule import Item, Problem, Rule
from kspjax.core.setting import Setting
from kspjax.core.types import Flag, Parameters, Scalar, State
from kspjax.errors import InputError

_TERMS = 18  # at the threshold the next one is below 1e-19


def _check(given: Parameters, setting: Setting) -> Parameters:
    top = 0 if setting.instance is None else setting.instance.values.max()
    if not given["highest"] or top > given["highest"]:
        raise InputError(
            f"gilbert_mosteller takes values to be uniform from 0 to highest={given['highest']:g}, "
            f"but they reach {top:g}; set highest, or use instance=uniform_values"
        )
    return one_pick("gilbert_mosteller")(given, setting)


@algorithm({"highest": Real(0, math.inf)}, equal_weights=True, automatic=_check)
def gilbert_mosteller(highest: Scalar = 1.0) -> Rule:
    """Pick the best of n uniform values with the highest possible probability.

    This rule picks one item, so it needs equal weights and room for only one. It assumes that the
    values are drawn uniformly from 0 to `highest`, and therefore needs no sample. It takes the
    first item that beats all before it and reaches a threshold, which falls as the items run out.
    With m items to come, a value of x times `highest` reaches the threshold if the sum of C(m, j)
    (1/x - 1)^j / j over j from 1 to m is at most 1.

    Args:
        highest: the upper end of the values' range, above 0. An instance with a larger value is
            refused.

    Returns:
        The rule with these parameters, as a `kspjax.Algorithm`.

    Guarantee:
        None on arbitrary values. On uniform draws, no rule is likelier to take the best item.

    References:
        Gilbert and Mosteller, "Recognizing the Maximum of a Sequence", JASA 1966.
    """

    def step(best: Key, item: Item, problem: Problem) -> tuple[State, Flag]:
        to_come = problem.n - 1 - item.time
        odds = jnp.clip(highest / item.value - 1, 0, 1e6)
        term, total = jnp.float64(1), jnp.float64(0)
        for j in range(1, _TERMS + 1):
            term *= jnp.maximum(to_come - j + 1, 0) * odds / j
            total += term / j
        is_record = item.value_key > best
        return where(is_record, item.value_key, best), is_record & (total <= 1)

    return Rule(lambda problem: Key.lowest(), step)
