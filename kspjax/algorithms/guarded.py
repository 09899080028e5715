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
    """Wait for a record, or else round the fractional packing. `resolve` gets what is spare.

    At the defaults its ratio is at most 6.03 at every n, and other parameters have a guarantee of
    their own. The proof, in docs/findings/guarded.md, is this project's: model-written and not refereed.

    Args:
        switch_fraction: the part of the arrivals after which it stops waiting for a record.
        sample_part: the part of those that it only watches.
        ramp_height: the part of the capacity that `resolve` gains by the end, after no record.
        ramp_start: the part of the arrivals after which that gain begins.

    Returns:
        The rule.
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
