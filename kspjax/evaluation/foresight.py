"""What a rule is told before a period, and what it then decides. Nothing comes from the period."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from kspjax.core.algorithm import Algorithm
from kspjax.core.binding import Bound, bind
from kspjax.core.history import forecast_n
from kspjax.core.jax_settings import is_debugging, own_settings
from kspjax.core.setting import HIDDEN_N, NeedsEqualWeights, NeedsN, Setting, check_feature
from kspjax.data import decimals
from kspjax.engine.branch import bound_branches
from kspjax.engine.single_runs import decisions
from kspjax.errors import InputError
from kspjax.evaluation.timeline import Stretch
from kspjax.support.limits import MAX_ITEMS


class Needs(NamedTuple):
    """What a rule cannot do without."""

    n: bool = False  # it gets a forecast, and later offers are passed
    k: bool = False
    instance: bool = False  # it reads parameters off the period before
    reduction: bool = False  # of several budgets to one

    def setting(self, stretch: Stretch) -> Setting:
        n, own = forecast_n(stretch.history) if self.n else None, stretch.instance
        k = None
        if self.k and own.has_equal_weights:
            k = decimals.how_many_fit(int(own.weight_units[0]), own.capacity_units, n or MAX_ITEMS)
        before = stretch.before if self.instance else None
        return Setting(n or HIDDEN_N, k, before, stretch.history)

    def length(self, stretch: Stretch) -> int:
        """Of the run. The engine caps k at it, which must not give away a hidden n."""
        setting = self.setting(stretch)
        return setting.n if self.n else max(stretch.instance.n, setting.k or 0)


@own_settings()
def needs_of(algorithm: Algorithm, stretch: Stretch) -> Needs:
    """Found by trying with less. Raises if the rule does not apply to the log."""
    if is_debugging():
        raise InputError("a backtest needs jit, which shows whether a rule uses n")
    needs = Needs()
    while True:
        try:
            bound = bind(algorithm, needs.setting(stretch))
            _check_features(algorithm, bound, stretch)
            instance = stretch.run(needs.length(stretch)).instance
            branches = bound_branches([[bound]], [instance], hide_n=not needs.n)
            is_reduced = any(each.uses_reduction for each in branches)
            return needs._replace(
                k=needs.k or any("k" in each.reads for each in branches),
                reduction=is_reduced and len(instance.budgets) > 1,
            )
        except InputError as error:
            more = _with_more(needs, error)
            if more == needs:
                raise
            needs = more


def _with_more(needs: Needs, refusal: InputError) -> Needs:
    if isinstance(refusal, NeedsN):
        return needs._replace(n=True)
    if isinstance(refusal, NeedsEqualWeights):
        return needs._replace(k=True)
    return needs._replace(instance=True)


def _check_features(algorithm: Algorithm, bound: Bound, stretch: Stretch) -> None:
    for name in bound.structure.announced:
        raise InputError(
            f"{algorithm.name} is told the {name!r} of all offers beforehand, which in a backtest "
            "would be looking ahead; use experiment=evaluate"
        )
    for name in bound.structure.features:
        check_feature(Setting.of(stretch.instance), algorithm.name, name)


@own_settings()
def taken_in(
    stretches: Sequence[Stretch], points: Sequence[Algorithm], needs: Needs
) -> list[np.ndarray]:
    """For each period, by point and offer. The `points` differ in tunable parameters only."""
    bound = [[bind(point, needs.setting(each)) for point in points] for each in stretches]
    runs = [each.run(needs.length(each)) for each in stretches]
    taken = [np.zeros((len(points), each.instance.n), bool) for each in stretches]
    for own, decided in zip(taken, decisions(bound, runs, not needs.n), strict=True):
        own[:, : decided.shape[1]] = decided[:, : own.shape[1]]
    return taken
