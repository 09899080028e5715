import math

import jax.numpy as jnp

from kspjax.algorithms.one_pick import one_pick
from kspjax.core.algorithm import FRACTION, algorithm
from kspjax.core.keys import Key, where
from kspjax.core.parameters import Real
from kspjax.core.rule import Item, Problem, Rule
from kspjax.core.setting import Setting
from kspjax.core.types import Flag, Scalar, State
from kspjax.instances.predictions import largest_error


def _ratio(setting: Setting) -> float:
    error = 1.0 if setting.instance is None else min(largest_error(setting.instance), 1)
    return 1 / max(0.215, (1 - error) / (1 + error))


@algorithm(
    {"wait": FRACTION, "tolerance": Real(0, math.inf)},
    equal_weights=True,
    announced=["prediction"],
    automatic=one_pick("learned_dynkin"),
    guarantee=_ratio,
    condition="with predictions no further off than these",
)
def learned_dynkin(wait: Scalar = 0.313, tolerance: Scalar = 0.646) -> Rule:
    """Take the item that is predicted to be best, unless the predictions prove to be wrong.

    This rule picks one item, so it needs equal weights and room for only one. The items must have
    the feature "prediction", such as `instances.with_predictions` adds, and the rule is told all
    predictions beforehand. It waits for the item with the highest prediction. As soon as any item's
    value is far from its prediction, the rule stops trusting them. From then on it takes the first
    item after the time `wait` that beats all before it.

    Args:
        wait: the part of the time horizon before which it takes nothing, once it has stopped
            trusting the predictions.
        tolerance: how far a prediction may be off and still be trusted, as a part of the item's
            value.

    Returns:
        The rule with these parameters, as a `kspjax.Algorithm`.

    Guarantee:
        A ratio of at most 1 / max(0.215, (1 - eps) / (1 + eps)), where eps is the largest relative
        error of the instance's predictions. The ratio is thus 1 with perfect predictions, and at
        most 4.66 with any.

    References:
        Fujii and Yoshida, "The Secretary Problem with Predictions", arXiv:2306.08340. The steps
        follow a secondary account of the paper.
    """

    def init(problem: Problem) -> State:
        # Of several with the top prediction one is chosen beforehand, and so comes at any place.
        predictions = problem.announced["prediction"]
        to_pass = jnp.int64(problem.coins.uniform() * (predictions == predictions[0]).sum())
        return Key.lowest(), to_pass, True, False

    def step(state: State, item: Item, problem: Problem) -> tuple[State, Flag]:
        best, to_pass, trusts, is_done = state
        prediction = item.features["prediction"]
        trusts &= abs(item.value - prediction) <= tolerance * item.value
        is_top, is_record = prediction == problem.announced["prediction"][0], item.value_key > best
        wants = jnp.where(trusts, is_top & (to_pass == 0), is_record & (item.elapsed > wait))
        best = where(is_record, item.value_key, best)
        return (best, to_pass - is_top, trusts, is_done | wants), wants & ~is_done

    return Rule(init, step)
