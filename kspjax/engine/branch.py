"""What is to be run: one branch of an algorithm, on some instances, at some parameter points."""

from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np

from kspjax.core.algorithm import Algorithm
from kspjax.core.binding import Bound, bind
from kspjax.core.jax_settings import own_settings
from kspjax.core.parameters import is_traced
from kspjax.core.rule import Rule
from kspjax.core.setting import HIDDEN_N, NeedsEqualWeights, Setting
from kspjax.core.types import ArrayTree, Traced
from kspjax.data.instance import Instance
from kspjax.engine.arrivals.clock import USUAL_TIMING, Timing
from kspjax.engine.inspection.categories import check_categories
from kspjax.engine.inspection.needs import programs_of
from kspjax.engine.inspection.trace import Shapes
from kspjax.engine.program import Program
from kspjax.errors import InputError
from kspjax.instances.distributions import Distribution, Sources, distributions_in, examples_of


class Branch(NamedTuple):
    """Nested lists and arrays go by instance, then by parameter point."""

    name: str
    program: Program
    instances: Sequence[Instance]  # for a distribution, one draw
    parameters: list[list[Traced]]
    rules: list[list[Rule]]
    probabilities: ArrayTree

    @property
    def shapes(self) -> Shapes:
        return Shapes.of(self.parameters[0][0])

    def only(self, indices: Sequence[int], points: slice = slice(None)) -> "Branch":
        """On those of its instances, at those of its points."""
        return self._replace(
            instances=[self.instances[index] for index in indices],
            parameters=[self.parameters[index][points] for index in indices],
            rules=[self.rules[index][points] for index in indices],
            probabilities=self.probabilities[indices, points],
        )


def setting_of(source: Instance | Distribution, hide_n: bool = False) -> Setting:
    """Of a distribution no instance is known beforehand, so nothing can be read off one."""
    instance, drawn = (None, source) if isinstance(source, Distribution) else (source, None)
    return Setting(
        HIDDEN_N if hide_n else source.n,
        source.k,
        instance,
        fractional=source.fractional,
        distribution=drawn,
    )


@own_settings()
def branches_of(
    points: Sequence[Algorithm],
    sources: Sources,
    timing: Timing = USUAL_TIMING,
    *,
    exact: bool = False,
    sized_for: Sources = (),
) -> list[Branch]:
    """Raises if the algorithm does not apply.

    Args:
        points: they differ in tunable parameters only.
        sources: one of `batches_of`.
        timing: of the arrivals.
        exact: list the coins, as `orders="all"` does.
        sized_for: pad to the largest of these, so that they all share one compilation.
    """
    for distribution in distributions_in(sources):
        _check_on_one_draw(points[0], distribution)
    settings = [setting_of(each, timing.hide_n) for each in sources]
    bound = [[bind(point, setting) for point in points] for setting in settings]
    if len({each.structure for row in bound for each in row}) > 1:
        raise InputError(
            f"a static parameter of {points[0].name} follows a tunable one, or differs between "
            "these instances; declare its range"
        )
    return bound_branches(bound, sources, timing, exact, sized_for)


@own_settings()
def bound_branches(
    bound: Sequence[Sequence[Bound]],
    sources: Sources,
    timing: Timing = USUAL_TIMING,
    exact: bool = False,
    sized_for: Sources = (),
) -> list[Branch]:
    """From an algorithm that is bound for each instance and point, always to one structure."""
    first, instances, largest = bound[0][0], examples_of(sources), sized_for or sources
    max_n, max_k = max(each.n for each in largest), max(each.k or 0 for each in largest)
    sized = Program(first.structure, max_n, max_k, max_n, budgets=len(instances[0].budgets))
    sized = sized._replace(
        exact=exact,
        matroid=instances[0].matroid_shape,
        has_actual_weights=any(each.has_actual_weights for each in instances),
    )
    programs = programs_of(first, sized, timing, [*map(setting_of, sources)])
    for program, instance in product(programs, instances):
        check_categories(program, instance.features, instance.category_names)
    chances = [[[own.probability for own in each.branches] for each in row] for row in bound]
    probabilities = (jnp if is_traced(chances[0][0]) else np).array(chances)
    return [
        Branch(
            first.branches[index].name,
            program,
            instances,
            [[each.traced for each in row] for row in bound],
            [[each.branches[index].rule for each in row] for row in bound],
            probabilities[..., index],
        )
        for index, program in enumerate(programs)
    ]


def _check_on_one_draw(algorithm: Algorithm, distribution: Distribution) -> None:
    """It shows what the rule refuses in such items, or misses in them."""
    try:
        bind(algorithm, setting_of(distribution)._replace(instance=distribution.example))
    except NeedsEqualWeights:
        if distribution.example.k is None:
            raise
        raise InputError(
            f"{algorithm.name} needs equal weights and the same k in each draw, unlike "
            f"{distribution.name}"
        ) from None
