"""Each instance's optimum, kept for as long as the instance lives."""

from weakref import WeakKeyDictionary

from kspjax.data.instance import Instance
from kspjax.offline.optimum import Optimum, solve

_SOLVED: WeakKeyDictionary[Instance, tuple[Optimum, float]] = WeakKeyDictionary()


def optimum_of(instance: Instance, time_limit: float = 10.0) -> Optimum:
    """Solves again only for a bracket that gets another time limit."""
    optimum, earlier_limit = _SOLVED.get(instance, (None, None))
    if optimum is None or not (optimum.proven or time_limit == earlier_limit):
        optimum = solve(instance, time_limit)
        _SOLVED[instance] = optimum, time_limit
    return optimum
