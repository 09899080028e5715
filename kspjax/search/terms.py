"""What the adversary's instances must be like, for one algorithm to run on them."""

from typing import NamedTuple

from kspjax.core.algorithm import Algorithm
from kspjax.core.setting import NeedsEqualWeights, NeedsFeature
from kspjax.data.decimals import as_typed
from kspjax.data.instance import Instance
from kspjax.engine.branch import branches_of
from kspjax.errors import InputError
from kspjax.instances.designs import Design, Kind, build, spread
from kspjax.instances.library import hard_designs
from kspjax.support.limits import MAX_BUDGETS, whole_number
from kspjax.support.options import defaults_of, refuse_idle

MAX_N = 100_000
_USUAL_PICKS = 3


class Terms(NamedTuple):
    n: int
    k: int | None = None  # None for unequal weights
    features: tuple[str, ...] = ()
    budgets: int = 1
    max_error: float | None = None

    def instance(self, design: Design, name: str = "candidate") -> Instance:
        return build(design, self.n, self.k, name, self.features, self.budgets)

    def library(self) -> list[Design]:
        designs = list(hard_designs(self.k).values())
        if self.budgets > 1:
            designs += [(spread(best, self.budgets), *others) for best, *others in designs]
        return designs

    def any_instance(self) -> Instance:
        return self.instance((Kind(1, 1, 2), Kind(1, 0.5, 3)), "the adversary's instances")


def terms_for(
    algorithm: Algorithm,
    n: int,
    k: int = _USUAL_PICKS,
    budgets: int = 1,
    max_error: float | None = None,
) -> Terms:
    """A rule may need equal weights or features through its parts, so it is asked by a trial."""
    n, budgets = whole_number("n", n, 2, MAX_N), whole_number("budgets", budgets, 1, MAX_BUDGETS)
    k, terms = whole_number("k", k, 1), Terms(n, budgets=budgets)
    while (refusal := _refusal(algorithm, terms)) is not None:
        if isinstance(refusal, NeedsFeature):
            terms = terms._replace(features=(*terms.features, refusal.feature))
        elif isinstance(refusal, NeedsEqualWeights) and terms.k is None:
            if budgets > 1:
                raise InputError(f"{algorithm.name} needs equal weights, so it takes one budget")
            picks = min(k, n) if k == _USUAL_PICKS else k
            terms = terms._replace(k=whole_number("k", picks, 1, n))
        elif k == _USUAL_PICKS and terms.k not in (None, 1):
            terms = terms._replace(k=1)
        else:
            raise refusal
    if terms.k is None:
        reason = f"{algorithm.name} is no k-secretary rule, and so faces unequal weights"
        refuse_idle(defaults_of(terms_for), reason, k=k)
    if max_error is None:
        return terms
    if "prediction" not in terms.features:
        raise InputError(f"max_error is set, but {algorithm.name} reads no prediction")
    return terms._replace(max_error=float(as_typed(max_error, "max_error")))


def _refusal(algorithm: Algorithm, terms: Terms) -> InputError | None:
    try:
        branches_of([algorithm], [terms.any_instance()])
    except InputError as refusal:
        return refusal
    return None
