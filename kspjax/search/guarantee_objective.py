"""Tuning for a better guarantee: the share that is proven, in place of the one that is measured."""

from collections.abc import Iterator, Sequence

import numpy as np

from kspjax.core.algorithm import Algorithm
from kspjax.engine.branch import setting_of
from kspjax.errors import InputError
from kspjax.instances.distributions import Sources, distributions_in
from kspjax.results import Result
from kspjax.search.minimum_share import MinimumShare
from kspjax.search.objective import Objective
from kspjax.search.space import Space, flattened
from kspjax.search.step_log import Log
from kspjax.support.statistics import Estimate


class GuaranteeObjective(Objective):
    """One over the guarantee, at the least favourable n of the sources. Nothing is run."""

    def __init__(self, algorithm: Algorithm, sources: Sources) -> None:
        if algorithm.definition.tuned_guarantee is None:
            raise InputError(
                f"objective=guarantee needs a rule that has one for any parameters, as guarded "
                f"does; {algorithm.name} declares no tuned_guarantee"
            )
        if fixed := [each.name for each in distributions_in(sources) if each.fixed_order]:
            raise InputError(f"{fixed[0]} comes in a fixed order, where no guarantee holds")
        if late := [each.name for each in sources if each.has_actual_weights]:
            raise InputError(f"{late[0]} has actual weights, where no guarantee holds")
        if any(each.fractional for each in sources):
            raise InputError("objective=guarantee tunes a bound for whole items, unlike these")
        by_size = {(each.n, each.k): each for each in sources}
        super().__init__(list(by_size.values()), "worst")  # type: ignore[arg-type]

    def batch_shares(self, points: Sequence[Algorithm], orders: int, seed: int) -> np.ndarray:
        settings = map(setting_of, self.sources)
        return np.array([[[_share(point.guarantee(at))] for point in points] for at in settings])

    def search(
        self,
        space: Space,
        least: MinimumShare,
        steps: int,
        starts: int,
        seeds: Iterator[int],
        log: Log,
    ) -> Algorithm:
        """The best guarantee found that keeps to the minimum share. Raises if there is none."""

        def visit(centre: Algorithm) -> None:
            values = {axis.name: centre.parameters[axis.name] for axis in space.axes}
            log({"share": self._proven(centre), **flattened(values)})

        found = least.search(space, self, steps, seeds, starts, visit)
        best = least.best_of([space.final_at(space.start()), found], self, next(seeds))
        least.check_is_kept(best, "step")
        if not self._proven(best):
            raise InputError(f"the search found no parameters of {best.name} with a guarantee")
        return best

    def _proven(self, point: Algorithm) -> float:
        return float(self.shares([point], 0, 0).min())


def proven_share_and_gain(results: Sequence[Result]) -> tuple[Estimate, Estimate]:
    """On each source, the `results` have the tuned rule's and then the given one's."""
    tuned, given = (min(_share(each.guarantee) for each in results[side::2]) for side in (0, 1))
    return _exactly(tuned), _exactly(tuned - given)


def _share(guarantee: float | None) -> float:
    return 0.0 if guarantee is None else 1 / guarantee


def _exactly(share: float) -> Estimate:
    return Estimate(share, share, share)
