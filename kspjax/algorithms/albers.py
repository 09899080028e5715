from kspjax.core.algorithm import FRACTION, algorithm
from kspjax.core.blocks.greedy_packing import greedy_packing
from kspjax.core.keys import Key, where
from kspjax.core.rule import Item, Problem, Rule
from kspjax.core.types import Flag, Scalar


@algorithm(
    {"sample_fraction": FRACTION, "switch_fraction": FRACTION},
    guarantee=6.65,
    condition="as n grows",
)
def albers(sample_fraction: Scalar = 0.42291, switch_fraction: Scalar = 0.64570) -> Rule:
    """Watch a sample, then try for two large items, and then fill up with small ones.

    This is a rule for any weights. An item is large if it weighs more than a third of the capacity,
    and small otherwise. There are three phases:

    1. Watch the sample, and take nothing.
    2. Take the first two large items that are more valuable than every large item of the sample, as
        far as they fit.
    3. At each small item, work out the fractional packing of the small items so far. Take the item
        with a probability equal to the part of it that is packed, provided that a third of the
        capacity is still free.

    Args:
        sample_fraction: the part of the arrivals that forms the sample, from 0 to 1.
        switch_fraction: the part of the arrivals after which the third phase begins.

    Returns:
        The rule with these parameters, as a `kspjax.Algorithm`.

    Guarantee:
        A ratio of at most 6.65 as n grows. With up to three items, the second phase may be empty
        and the rule may earn nothing.

    References:
        A reconstruction of Albers, Khan and Ladewig, "Improved Online Algorithms for Knapsack and
        GAP in the Random Order Model", arXiv:2012.00497. The abstract gives the guarantee, and the
        constants here reproduce it.
    """

    def init(problem: Problem) -> tuple:
        return Key.lowest(), 0, greedy_packing(problem)

    def step(state: tuple, item: Item, problem: Problem) -> tuple[tuple, Flag]:
        best_large, tries, packing = state
        sampling = item.time < problem.first(sample_fraction)
        switched = item.time >= problem.first(switch_fraction)
        small = problem.is_light(item, 1 / 3)

        beats_sample = ~small & (item.value_key > best_large)
        best_large = where(sampling & beats_sample, item.value_key, best_large)
        take_large = ~sampling & ~switched & beats_sample & (tries < 2)

        if_small = item.ignored_unless(small)
        packing = packing.add(if_small).within(problem.capacity_units, where=switched)
        third_is_free = problem.room_units >= (problem.capacity_units + 2) // 3
        proposed = problem.coins.flip(packing.share(if_small))
        take_small = ~sampling & switched & third_is_free & proposed
        return (best_large, tries + take_large, packing), take_large | take_small

    return Rule(init, step)
