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
    """Either the classical rule on items above W/2, or round the light items' fractional packing.

    A reconstruction of Kesselheim, Radke, Tönnis and Vöcking, "Primal Beats Dual on Online Packing
    LPs in the Random-Order Model", arXiv:1311.2578.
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
