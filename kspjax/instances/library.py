"""Two fixed sets: instances that are hard for one rule or another, and ordinary ones."""

import numpy as np

from kspjax.data.instance import Instance, fractional_if
from kspjax.instances.designs import CAPACITY, Design, Kind, build
from kspjax.instances.generators import FAMILIES
from kspjax.instances.hard_knapsacks import KNAPSACKS
from kspjax.support.limits import MAX_ITEMS, whole_number

_ORDINARY = (
    "uncorrelated",
    "strongly_correlated",
    "weakly_correlated",
    "heavy_tailed",
    "sponsored_search",
)


def hard(n: int = 200, *, k: int | None = None, fractional: bool = False) -> list[Instance]:
    """Build the library of hard instances, for a quick look at a rule's worst case.

    The library holds instances whose optimum consists of equal parts, and those that `find_worst`
    found against the built-in rules. A new rule may have a weakness that none of them meets, so
    follow the library with `find_worst`.

    Args:
        n: the number of items in each instance.
        k: gives the library's instances of equal weights instead, in which k items fit.
        fractional: whether any part of an item may be taken, as in `Instance`.

    Returns:
        A list of instances, about forty without `k`.

    Examples:
        >>> import kspjax
        >>> kspjax.instances.hard(60)[0]
        Instance('hard: 1 equal part', n=60, capacity=6.48648e+06)
    """
    n = whole_number("n", n, 1, MAX_ITEMS // 10)
    k = None if k is None else whole_number("k (at most n)", k, 1, n)
    made = [build(design, n, k, f"hard: {name}") for name, design in hard_designs(k).items()]
    return fractional_if(fractional, made)


def ordinary() -> list[Instance]:
    """Build the five instances that stand for ordinary data.

    A rule's mean share over them is its *ordinary share*, which `frontier` reports.

    Returns:
        One instance each of `uncorrelated`, `strongly_correlated`, `weakly_correlated`,
        `heavy_tailed` and `sponsored_search`, with n = 500 and otherwise their defaults.
    """
    return [FAMILIES[family](n=500) for family in _ORDINARY]


def hard_designs(k: int | None) -> dict[str, Design]:
    if k is None:
        return {**_equal_parts([1, 2, 3, 4, 8, 26, 80, 190]), **KNAPSACKS}
    # A rule that sees only ranks does worst on equal parts. One that reads values may be misled.
    counts = np.unique(np.geomspace(1, k, 8).round().astype(int)).tolist()
    return {
        **_equal_parts(counts),
        "a falling chain": (Kind(1, 1, 1, 1.5),),
        "one above a falling chain": (Kind(1, 1, 1), Kind(1, 0.01, 1, 1.2)),
        "one above a crowd": (Kind(1, 1, 1), Kind(1, 1e-3 / k, 1, 1e-3)),
        "k above a crowd": (Kind(k, 1, 1, 1e-3 / k), Kind(1, 1e-3, 1, 1e-3)),
    }


def _equal_parts(counts: list[int]) -> dict[str, Design]:
    """OPT in m equal parts, among worthless items of the same weight."""
    return {
        f"{m} equal part{'s' if m > 1 else ''}": (
            Kind(m, 1, CAPACITY // m),
            Kind(1, 0, CAPACITY // m),
        )
        for m in counts
    }
