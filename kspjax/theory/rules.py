"""Each rule's formulas by name, behind one set of input checks."""

import functools
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from kspjax.errors import InputError
from kspjax.support.limits import MAX_ITEMS, MAX_PICKS, whole_number
from kspjax.theory import kleinberg, optimal_ordinal, optimistic, single_ref, virtual
from kspjax.theory.numerics import checked_fraction


class _Formulas(NamedTuple):
    probabilities: Callable[..., np.ndarray]
    best: Callable[[int], dict[str, Any]] = lambda k: {}
    defaults: dict[str, Any] | None = None  # Where they are not the best.
    max_k: int = MAX_PICKS
    max_n: int = MAX_ITEMS


_PAPER = {"sample_fraction": 1 / math.e}
_FORMULAS = {
    "virtual": _Formulas(virtual.probabilities, lambda k: _PAPER),
    "optimistic": _Formulas(
        optimistic.probabilities, optimistic.best_parameters, _PAPER, max_k=500
    ),
    "virtual_plus": _Formulas(virtual.plus_probabilities, virtual.plus_best_parameters),
    "single_ref": _Formulas(single_ref.probabilities, single_ref.best_parameters),
    "kleinberg": _Formulas(kleinberg.probabilities, max_k=1000, max_n=100_000),
    "optimal_ordinal": _Formulas(optimal_ordinal.probabilities, max_k=500),
}
RULES = tuple(_FORMULAS)


def worst_case_share(probabilities: ArrayLike) -> float:
    """Compute the lowest share of the optimum, over all values, of a rule that sees only ranks.

    Suppose that the rule takes the a-th best item with the probability p_a. Any falling list of
    values is a positive sum of steps, each of j ones and then zeros, so the worst case is such a
    step. The result is therefore the minimum over j of the mean of p_1 to p_j.

    Args:
        probabilities: p_1 to p_k, for a rule with k picks, such as `rank_probabilities` returns.

    Returns:
        The share, from 0 to 1. Its inverse is the rule's worst ratio.

    Raises:
        InputError: if `probabilities` is not a list of one or more numbers from 0 to 1.
    """
    try:
        p = np.asarray(probabilities, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"probabilities must be numbers: {error}") from None
    if p.ndim != 1 or p.size == 0 or not np.all((p >= 0) & (p <= 1)):
        raise InputError("probabilities must be a list of one or more numbers from 0 to 1")
    return float(np.min(np.cumsum(p) / np.arange(1, p.size + 1)))


def rank_probabilities(rule: str, k: int, n: int | None = None, **parameters: Any) -> np.ndarray:
    """Compute the probability that a k-secretary rule takes each of the best k items.

    Args:
        rule: the name of a rule in `RULES`, such as "virtual".
        k: how many items it may pick. The limit is 500 for "optimistic" and "optimal_ordinal",
            1,000 for "kleinberg", and 100,000 for the others.
        n: the number of items, from k up to 5 million, or to 100,000 for "kleinberg". None is the
            limit as n grows.
        **parameters: the rule's parameters. Any that is left out has the rule's default, which is a
            `sample_fraction` of 1/e for "virtual" and "optimistic", and otherwise the value from
            `best_parameters`.

    Returns:
        A NumPy array of shape (k,), which starts with the probability for the best item.

    Raises:
        InputError: if the rule has no formulas or no such parameter, or a number is out of range.
    """
    formulas, k = _look_up(rule, k)
    if n is not None:
        n = whole_number(f"n for the formulas of {rule}", n, k, formulas.max_n)
    defaults = formulas.defaults or best_parameters(rule, k)
    if unknown := sorted(parameters.keys() - defaults.keys()):
        known = ", ".join(defaults) or "none"
        raise InputError(f"{rule} has no parameter {unknown[0]} (it has {known})")
    chosen = {name: _CHECKS[name](value) for name, value in (defaults | parameters).items()}
    if n is None and chosen.get("sample_fraction") in (0, 1):
        return np.zeros(k)  # The picks go at once to arbitrary items, or are never made.
    return np.clip(formulas.probabilities(k, n, **chosen), 0, 1)


def best_parameters(rule: str, k: int) -> dict[str, Any]:
    """Find the parameters that give a k-secretary rule its highest worst-case share as n grows.

    Args:
        rule: the name of a rule in `RULES`, such as "single_ref".
        k: how many items it may pick, within the limits that `rank_probabilities` gives.

    Returns:
        A dict of the parameters by name, to pass to the rule or to `rank_probabilities`. It is
        empty for a rule without parameters.

    Raises:
        InputError: if the rule has no formulas, or k is out of range.
    """
    formulas, k = _look_up(rule, k)
    return dict(_remembered(formulas.best, k))


def optimistic_limit(sample_fraction: float | None = None) -> float:
    """Compute the worst-case share that `optimistic` tends to as k grows.

    For the sample fraction c, the share is c (1 - ln c) - exp(1 - 1/c). The formula rests on a
    fluid argument, which docs/findings/optimistic.md gives, and not on a proof.

    Args:
        sample_fraction: the part of the arrivals that the rule only watches, from 0 to 1. None is
            the fraction with the highest share, about 0.3163.

    Returns:
        The share of the optimum, from 0 to 1.

    Examples:
        >>> import math
        >>> from kspjax.theory import optimistic_limit
        >>> round(optimistic_limit(), 6), round(optimistic_limit(1 / math.e), 6)
        (0.565236, 0.556385)
    """
    if sample_fraction is None:
        sample_fraction = optimistic.best_limit_fraction()
    return optimistic.limit_share(checked_fraction("sample_fraction", sample_fraction))


@functools.cache
def _remembered(best: Callable[[int], dict[str, Any]], k: int) -> dict[str, Any]:
    return best(k)


def _look_up(rule: str, k: int) -> tuple[_Formulas, int]:
    if rule not in RULES:
        raise InputError(f"there are no formulas for {rule!r}, only for {', '.join(RULES)}")
    formulas = _FORMULAS[rule]
    return formulas, whole_number(f"k for the formulas of {rule}", k, 1, formulas.max_k)


_CHECKS: dict[str, Callable[[Any], float]] = {
    "sample_fraction": lambda fraction: checked_fraction("sample_fraction", fraction),
    "reference_rank": lambda rank: whole_number("reference_rank", rank, 1, MAX_ITEMS),
}
