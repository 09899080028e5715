import jax.numpy as jnp

from kspjax.algorithms.resolve import paced
from kspjax.core.algorithm import FRACTION, algorithm
from kspjax.core.blocks.greedy_packing import greedy_packing
from kspjax.core.keys import Key, where
from kspjax.core.rule import Item, Problem, Rule
from kspjax.core.setting import Setting
from kspjax.core.types import Flag, Parameters, Scalar, State
from kspjax.results.labels import AT_THIS_N
from kspjax.theory import guarded as proof


def _ratio(parameters: Parameters, setting: Setting) -> float:
    return proof.guarded_guarantee(setting.n, **parameters)


@algorithm(
    dict.fromkeys(proof.Parameters._fields, FRACTION), tuned_guarantee=_ratio, condition=AT_THIS_N
)
def guarded(
    switch_fraction: Scalar = proof.DEFAULTS.switch_fraction,
    sample_part: Scalar = proof.DEFAULTS.sample_part,
    ramp_height: Scalar = proof.DEFAULTS.ramp_height,
    ramp_start: Scalar = proof.DEFAULTS.ramp_start,
) -> Rule:
    """Wait for one precious item, or else collect many small ones, with a proven ratio.

    This is a rule for any weights. Choose it if you want a guarantee together with a good share on
    ordinary data. There are three phases:

    1. Watch a sample, by default the first 32% of the arrivals, and take nothing.
    2. Until `switch_fraction` of the arrivals have come, take the first *record*, an item that is
        more valuable than all before it. After such a pick, follow `resolve` to the end.
    3. If there was no pick, work out the fractional packing of the items so far at each later
        arrival, and take the item with a probability equal to the part of it that is packed. Also
        take an item that `resolve` wants, if the weight used then stays within an allowance that
        grows with time.

    With fewer than 7 items there is no sample. Each parameter lies from 0 to 1.

    Args:
        switch_fraction: the part of the arrivals after which it stops waiting for a record.
        sample_part: the sample's length, as a part of the arrivals before that switch.
        ramp_height: the part of the capacity that is added to the third phase's allowance by the
            last arrival. The addition rises from 0 in a straight line.
        ramp_start: the part of the arrivals after which that addition begins.

    Returns:
        The rule with these parameters, as a `kspjax.Algorithm`.

    Guarantee:
        At the defaults, a ratio of at most 6.03 at every n and 6.01 as n grows, even against the
        fractional optimum. Other parameters have a guarantee of their own, which
        `kspjax.theory.guarded_guarantee` computes. The proof is model-written and not refereed.

    References:
        This project. The rule and its proof are in docs/findings/guarded.md.

    Examples:
        Over all orders of seven items, the ratio stays within the guarantee for that n.

        >>> import kspjax
        >>> offers = kspjax.Instance([20, 9, 7, 6, 4, 3, 1], [10, 4, 3, 4, 2, 5, 1], capacity=10)
        >>> (result,) = kspjax.evaluate(kspjax.algorithms.guarded(), offers, orders="all")
        >>> round(result.ratio, 2), round(result.guarantee, 2)
        (1.44, 5.75)
    """
    parameters = proof.Parameters(switch_fraction, sample_part, ramp_height, ramp_start)

    def init(problem: Problem) -> State:
        return (greedy_packing(problem), greedy_packing(problem)), Key.lowest(), False, 0.0

    def step(state: State, item: Item, problem: Problem) -> tuple[State, Flag]:
        (whole, by_pace), best, is_free, harmonic = state
        sample_end, switch = parameters.phase_ends(problem.n, jnp)
        seen = item.time + 1
        is_late = seen > switch

        is_record = (item.value_key > best) & (item.value > 0)
        is_pick = is_record & (seen > sample_end) & ~is_late

        is_rounding = is_late & ~is_free
        whole = whole.add(item).within(problem.capacity_units, where=is_rounding)
        is_proposed = problem.coins.flip(whole.share(item)) & is_rounding

        harmonic += jnp.where(is_late, 1 / seen, 0)
        allowance = harmonic + parameters.ramp(seen / problem.n, jnp)
        used = (problem.capacity_units - problem.room_units + item.units) / problem.capacity_units
        is_spare = is_late & (used <= allowance + 1e-12)  # rounding must not decide a tie

        by_pace, is_wanted = paced(by_pace, item, problem, where=is_free | is_late)
        take = jnp.where(is_free, is_wanted, is_pick | is_proposed | (is_wanted & is_spare))
        best = where(is_record, item.value_key, best)
        return ((whole, by_pace), best, is_free | is_pick, harmonic), take & (item.value > 0)

    return Rule(init, step)
