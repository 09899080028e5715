"""The best guarantee of `guarded` as n grows, for each floor on its ordinary share."""

from collections.abc import Iterator

from benchmarks.safety import ordinary_share
from kspjax import Algorithm, algorithm, algorithms, instances, tune
from kspjax.core.types import Scalar
from kspjax.theory import guarded_guarantee
from kspjax.theory.guarded import DEFAULTS

HEADER = "floor", *DEFAULTS._fields, "ordinary share", "guarantee as n grows", "at every n"
FLOORS = 0, 0.7, 0.75, 0.8, 0.82, 0.86, 0.9


@algorithm(algorithms.guarded.ranges, tuned_guarantee=lambda own, _: guarded_guarantee(**own))
def in_the_limit(
    switch_fraction: Scalar = DEFAULTS.switch_fraction,
    sample_part: Scalar = DEFAULTS.sample_part,
    ramp_height: Scalar = DEFAULTS.ramp_height,
    ramp_start: Scalar = DEFAULTS.ramp_start,
) -> Algorithm:
    """At one n, the search would gain from how the phases round there."""
    return algorithms.guarded(
        switch_fraction=switch_fraction,
        sample_part=sample_part,
        ramp_height=ramp_height,
        ramp_start=ramp_start,
    )


def rows() -> Iterator[tuple[str, ...]]:
    for floor in FLOORS:
        options: dict = {"floor": floor, "hold_out": 0, "search_orders": 512, "steps": 120}
        found = tune(
            in_the_limit(), instances.ordinary(), objective="guarantee", starts=0, **options
        )
        own = {name: round(value, 3) for name, value in found.algorithm.parameters.items()}
        bounds = guarded_guarantee(**own), guarded_guarantee("all", **own)
        share = ordinary_share(algorithms.guarded(**own))
        yield str(floor), *map(str, own.values()), f"{share:.4f}", *map(str, bounds)
