"""Defaults and guarantees that depend on k, from the formulas in `kspjax.theory`."""

from collections.abc import Callable

from kspjax import theory
from kspjax.core.setting import Setting
from kspjax.core.types import Parameters


def best_for_k(rule: str) -> Callable[[Parameters, Setting], Parameters]:
    return lambda _, setting: theory.best_parameters(rule, setting.k or 1)


def limit_ratio(rule: str, most: int) -> Callable[[Setting], float | None]:
    """The worst-case ratio for large n. Formulas past k = `most` are too slow for a table."""

    def ratio(setting: Setting) -> float | None:
        if not setting.k or setting.k > most:
            return None
        return 1 / theory.worst_case_share(theory.rank_probabilities(rule, setting.k))

    return ratio
