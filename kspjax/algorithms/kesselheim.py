import math

from kspjax.algorithms.virtual import virtual
from kspjax.core.algorithm import FRACTION, algorithm
from kspjax.core.blocks.greedy_packing import GreedyPacking, greedy_packing
from kspjax.core.composition import restrict
from kspjax.core.rule import Item, Mixture, Problem, Rule
from kspjax.core.types import Flag, Scalar


@algorithm(
    {"heavy_probability": FRACTION, "heavy_sample": FRACTION, "sample_fraction": FRACTION},
    guarantee=8.06,
    condition="as n grows",
)
def kesselheim(
    heavy_probability: Scalar = 1 / (1 + 16 / (3 * math.e)),
    heavy_sample: Scalar = 1 / math.e,
    sample_fraction: Scalar = 2 / 3,
) -> Mixture:
    """Either pick one heavy item, or take light items by their fractional packing.

    This is a rule for any weights. An item is heavy if it weighs more than half of the capacity,
    and light otherwise. A coin chooses one of two branches before the first arrival:

    - The heavy branch is the classical secretary rule on the heavy items. After a sample, it takes
        the first one that is more valuable than all heavy items before it.
    - The light branch watches a sample too. At each later light item it works out the fractional
        packing of the light items so far, and takes the item with a probability equal to the part
        of it that is packed.

    Args:
        heavy_probability: the probability of the heavy branch, by default about 0.338.
        heavy_sample: the part of the arrivals that the heavy branch only watches.
        sample_fraction: the part of the arrivals that the light branch only watches.

    Returns:
        The rule with these parameters, as a `kspjax.Algorithm`.

    Guarantee:
        A ratio of at most 8.06 as n grows.

    References:
        A reconstruction of Kesselheim, Radke, Tönnis and Vöcking, "Primal Beats Dual on Online
        Packing LPs in the Random-Order Model", arXiv:1311.2578. The abstract gives the guarantee,
        and the constants here reproduce it.
    """

    def step(packing: GreedyPacking, item: Item, problem: Problem) -> tuple[GreedyPacking, Flag]:
        light = item.ignored_unless(problem.is_light(item, 1 / 2))
        after_sample = item.time >= problem.first(sample_fraction)
        packing = packing.add(light).within(problem.capacity_units, where=after_sample)
        return packing, after_sample & problem.coins.flip(packing.share(light))

    def is_heavy(item: Item, problem: Problem) -> Flag:
        return ~problem.is_light(item, 1 / 2)

    heavy = restrict(virtual(sample_fraction=heavy_sample), is_heavy, k=1)
    branches = {"heavy": heavy, "light": Rule(greedy_packing, step)}
    return Mixture(branches, [heavy_probability, 1 - heavy_probability])
