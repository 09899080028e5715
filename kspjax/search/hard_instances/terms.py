"""What the adversary's instances must be like, for one algorithm to run on them."""

import copy
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from kspjax.core.algorithm import Algorithm
from kspjax.core.setting import NeedsMatroid, UnlistedCategory
from kspjax.data.decimals import as_typed
from kspjax.data.instance import Instance
from kspjax.engine.arrivals.clock import USUAL_TIMING, Timing
from kspjax.engine.branch import branches_of
from kspjax.engine.inspection.needs import Needs, needs_of
from kspjax.errors import InputError
from kspjax.instances.bounds import Bounds
from kspjax.instances.designs import Design, Kind, build, design_of_values, spread
from kspjax.instances.library import hard_designs
from kspjax.support.limits import MAX_BUDGETS, whole_number
from kspjax.support.options import check_type, defaults_of, refuse_idle

MAX_N = 100_000
MAX_KEPT_N = 10_000
_USUAL_PICKS = 3


class Terms(NamedTuple):
    n: int
    k: int | None = None  # None for unequal weights
    features: tuple[str, ...] = ()
    budgets: int = 1
    max_error: float | None = None
    timing: Timing = USUAL_TIMING
    bounds: Bounds | None = None
    kept: Instance | None = None  # if only its values are searched
    fractional: bool = False

    def instance(self, design: Design, name: str = "candidate") -> Instance:
        if self.kept is not None:
            return self.kept.with_values(np.array([int(k.value) for k in design])).renamed(name)
        built = build(design, self.n, self.k, name, self.features, self.budgets, self.bounds)
        return built.as_fractional() if self.fractional else built

    def instances(self, designs: Iterable[Design], name: str) -> list[Instance]:
        return [self.instance(design, name) for design in designs]

    def library(self) -> list[Design]:
        if self.kept is not None:
            return [design_of_values(self.kept.values), design_of_values(np.ones(self.n))]
        designs = list(hard_designs(self.k).values())
        if self.budgets > 1:
            designs += [(spread(best, self.budgets), *others) for best, *others in designs]
        return designs

    def any_instance(self) -> Instance:
        if self.kept is not None:
            return self.kept
        return self.instance((Kind(1, 1, 2), Kind(1, 0.5, 3)), "the adversary's instances")


def terms_keeping(algorithm: Algorithm, instance: Instance, timing: Timing) -> Terms:
    """For a search among the values of that instance."""
    check_type("instance", instance, Instance, "one Instance")
    instance.refuse_actual_weights("the adversary searches among items whose weights are known")
    n = whole_number(f"the number of items in {instance.name}", instance.n, 1, MAX_KEPT_N)
    branches_of([algorithm], [instance], timing)
    kept = copy.copy(instance)
    kept.notes = (f"all but the values are those of {instance.name}",)
    return Terms(n, instance.k, budgets=len(instance.budgets), timing=timing, kept=kept)


def terms_for(
    algorithm: Algorithm,
    n: int,
    k: int = _USUAL_PICKS,
    budgets: int = 1,
    max_error: float | None = None,
    timing: Timing = USUAL_TIMING,
    bounds: Bounds | None = None,
    fractional: bool = False,
) -> Terms:
    """A rule may need equal weights or features through its parts, so it is asked by a trial."""
    n, budgets = whole_number("n", n, 1, MAX_N), whole_number("budgets", budgets, 1, MAX_BUDGETS)
    k = whole_number("k", k, 1)

    def attempt(needs: Needs) -> Terms:
        terms = Terms(n, None, needs.features, budgets, None, timing, bounds)
        terms = terms._replace(fractional=fractional or needs.fractional)
        if needs.k and budgets > 1:
            raise InputError(f"{algorithm.name} needs equal weights, so it takes one budget")
        if needs.k:  # the fallback is for a rule that is made for one pick
            picks = (1 if needs.fallback else min(k, n)) if k == _USUAL_PICKS else k
            terms = terms._replace(k=whole_number("k", picks, 1, n))
        # A single item has equal weights, and so would hide that a rule needs them.
        branches_of([algorithm], [terms._replace(n=max(n, 2)).any_instance()], timing)
        return terms

    try:
        _, terms = needs_of(attempt)
    except NeedsMatroid:
        raise NeedsMatroid(
            f"{algorithm.name} needs a matroid, and the adversary breeds none; give find_worst an "
            "instance, such as instance=hat, whose values it then searches"
        ) from None
    except UnlistedCategory:
        raise InputError(
            f"{algorithm.name} lists its categories, and the adversary breeds others; give "
            "find_worst an instance that has them, whose values it then searches"
        ) from None
    if terms.k is not None and bounds is not None:
        bounds.check_for_equal_weights(algorithm.name)
    if terms.k is None:
        reason = f"{algorithm.name} is no k-secretary rule, and so faces unequal weights"
        refuse_idle(defaults_of(terms_for), reason, k=k)
    if max_error is None:
        return terms
    if "prediction" not in terms.features:
        raise InputError(f"max_error is set, but {algorithm.name} reads no prediction")
    return terms._replace(max_error=float(as_typed(max_error, "max_error")))
