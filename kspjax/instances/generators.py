"""Seeded families of instances. The same arguments always give the same instance."""

import functools
import inspect
from collections.abc import Callable
from typing import Any, ParamSpec

import numpy as np
from numpy.random import default_rng

from kspjax.data.instance import Instance, fractional_if
from kspjax.errors import InputError
from kspjax.instances import samplers
from kspjax.instances.distributions import Distribution
from kspjax.support.limits import MAX_BATCH_ITEMS, MAX_BUDGETS, MAX_COUNT, MAX_ITEMS, whole_number

P = ParamSpec("P")
FAMILIES: dict[str, Callable[..., Instance]] = {}
_WHOLE = {"n": (1, MAX_ITEMS), "seed": (0, None), "max_weight": (1, samplers.MAX_NUMBER)}


def registered(make: Callable[P, Instance]) -> Callable[P, Instance]:
    """Register a generator, check its sizes before it allocates, and name what it returns."""
    signature = inspect.signature(make)

    @functools.wraps(make)
    def checked(*args: P.args, **kwargs: P.kwargs) -> Instance:
        call = signature.bind(*args, **kwargs)
        call.apply_defaults()
        given = call.arguments
        for key, number in given.items():
            if key in _WHOLE:
                given[key] = whole_number(key, number, *_WHOLE[key])
            elif key in ("k", "m") and "n" in given:
                given[key] = whole_number(f"{key} (at most n)", number, 1, given["n"])
        instance = make(*call.args, **call.kwargs)
        changed = [f"{k}={v}" for k, v in given.items() if v != signature.parameters[k].default]
        instance.name = " ".join([make.__name__, *changed])
        return instance

    FAMILIES[make.__name__] = checked
    return checked


def generate(
    family: str, count: int = 1, seed: int = 0, *, fractional: bool = False, **arguments: Any
) -> list[Instance]:
    """Make a batch of instances from one generator, with consecutive seeds.

    `evaluate` gives a result for each instance of a batch, and `Results.pooled` has each rule's
    result over the whole batch.

    Args:
        family: the name of a generator in `kspjax.instances`, such as "uncorrelated".
        count: how many instances to make. A batch may have up to 100,000 instances and 20 million
            items.
        seed: the seed of the first instance. The others have `seed + 1`, `seed + 2` and so on.
        fractional: whether any part of an item may be taken, as in `Instance`.
        **arguments: the generator's own arguments, such as `n` or `capacity`.

    Returns:
        A list of `count` instances.

    Raises:
        InputError: if there is no such generator, or it has no such argument.

    Examples:
        >>> import kspjax
        >>> batch = kspjax.instances.generate("top_k", count=2, n=50)
        >>> [instance.name for instance in batch]
        ['top_k n=50', 'top_k n=50 seed=1']
    """
    _known_arguments(family, arguments)
    count, seed = whole_number("count", count, 1, MAX_COUNT), whole_number("seed", seed, 0)
    first = FAMILIES[family](seed=seed, **arguments)
    whole_number("count * n", count * first.n, 1, MAX_BATCH_ITEMS)
    others = (FAMILIES[family](seed=seed + step, **arguments) for step in range(1, count))
    return fractional_if(fractional, [first, *others])


def distribution(
    family: str, seed: int = 0, *, fractional: bool = False, **arguments: Any
) -> Distribution:
    """Turn a generator into a `Distribution`, which draws a fresh instance for each order.

    Args:
        family: the name of a generator in `kspjax.instances`, such as "uncorrelated".
        seed: selects the draws, together with the seed of the run.
        fractional: whether any part of an item may be taken, as in `Instance`.
        **arguments: the generator's own arguments, such as `n` or `capacity`.

    Returns:
        A distribution to pass to `evaluate` or `tune`.

    Raises:
        InputError: if there is no such generator or argument, or the generator makes matroids.

    Examples:
        >>> import kspjax
        >>> kspjax.instances.distribution("uncorrelated", n=50)
        Distribution('uncorrelated n=50', n=50)
    """
    given = _known_arguments(family, arguments) | arguments
    first = FAMILIES[family](seed=seed, **arguments)  # which checks the arguments
    first.refuse_matroid("fresh draws have budgets alone", "use count for many such instances")
    own = {
        key: int(value) if key in (*_WHOLE, "k", "m", "budgets") else value
        for key, value in given.items()
        if key not in ("n", "seed")
    }
    sample = getattr(samplers, family, None)
    # Seeded results of chu_beasley with one budget rest on draws that are made singly.
    if sample is None or own.get("budgets") == 1:
        sample = functools.partial(_one_by_one, family)
    return Distribution(
        functools.partial(sample, **own), first.n, name=first.name, seed=seed, fractional=fractional
    )


def _one_by_one(
    family: str, rng: np.random.Generator, shape: samplers.Shape, **arguments: Any
) -> samplers.Sample:
    """Each draw from the generator itself, with a seed of its own."""
    seeds = rng.integers(2**63, size=shape[0]).tolist()
    made = [FAMILIES[family](shape[1], seed=seed, **arguments) for seed in seeds]
    parts = "values", "weights", "capacity"
    features = {name: [each.features[name] for each in made] for name in made[0].features}
    columns = {name: np.array([getattr(each, name) for each in made]) for name in parts}
    return columns | {"features": features}


def _known_arguments(family: str, arguments: dict[str, Any]) -> dict[str, Any]:
    """All that the family takes, with their defaults."""
    if not isinstance(family, str) or family not in FAMILIES:
        raise InputError(f"unknown instance family {family!r}; choose from {', '.join(FAMILIES)}")
    known = inspect.signature(FAMILIES[family]).parameters
    if unknown := sorted(arguments.keys() - known.keys()):
        raise InputError(f"{family} has no argument {unknown[0]!r}; it takes {', '.join(known)}")
    return {name: parameter.default for name, parameter in known.items()}


@registered
def uncorrelated(
    n: int = 1000, *, max_weight: int = 1000, capacity: float | str = "10%", seed: int = 0
) -> Instance:
    """Generate items whose values and weights are independent: Pisinger's first class.

    Both are whole numbers, uniform from 1 to `max_weight`.

    Args:
        n: the number of items.
        max_weight: the largest weight, and the largest value, that can be drawn.
        capacity: a number, or a part of the total weight written as "10%" or "1/8".
        seed: selects the random numbers. The same arguments always give the same instance.

    Returns:
        An `Instance` of n items.
    """
    return Instance(**samplers.uncorrelated(default_rng(seed), (n,), max_weight, capacity))


@registered
def weakly_correlated(
    n: int = 1000, *, max_weight: int = 1000, capacity: float | str = "10%", seed: int = 0
) -> Instance:
    """Generate items whose values lie near their weights: one of Pisinger's classes.

    Weights are whole numbers, uniform from 1 to `max_weight`. Each value is uniform among the whole
    numbers that are at least 1 and within `max_weight` / 10 of the item's weight.

    Args:
        n: the number of items.
        max_weight: the largest weight that can be drawn.
        capacity: a number, or a part of the total weight written as "10%" or "1/8".
        seed: selects the random numbers. The same arguments always give the same instance.

    Returns:
        An `Instance` of n items.
    """
    return Instance(**samplers.weakly_correlated(default_rng(seed), (n,), max_weight, capacity))


@registered
def strongly_correlated(
    n: int = 1000, *, max_weight: int = 1000, capacity: float | str = "10%", seed: int = 0
) -> Instance:
    """Generate items that are worth their weight plus a constant: one of Pisinger's classes.

    Weights are whole numbers, uniform from 1 to `max_weight`. Each value is the weight plus
    `max_weight` / 10 (rounded down, and at least 1), so the lightest items are the densest.

    Args:
        n: the number of items.
        max_weight: the largest weight that can be drawn.
        capacity: a number, or a part of the total weight written as "10%" or "1/8".
        seed: selects the random numbers. The same arguments always give the same instance.

    Returns:
        An `Instance` of n items.
    """
    return Instance(**samplers.strongly_correlated(default_rng(seed), (n,), max_weight, capacity))


@registered
def inverse_correlated(
    n: int = 1000, *, max_weight: int = 1000, capacity: float | str = "10%", seed: int = 0
) -> Instance:
    """Generate items that weigh their value plus a constant: one of Pisinger's classes.

    Values are whole numbers, uniform from 1 to `max_weight`. Each weight is the value plus
    `max_weight` / 10 (rounded down, and at least 1), so the heaviest items are the densest.

    Args:
        n: the number of items.
        max_weight: the largest value that can be drawn. Weights reach a tenth higher.
        capacity: a number, or a part of the total weight written as "10%" or "1/8".
        seed: selects the random numbers. The same arguments always give the same instance.

    Returns:
        An `Instance` of n items.
    """
    return Instance(**samplers.inverse_correlated(default_rng(seed), (n,), max_weight, capacity))


@registered
def subset_sum(
    n: int = 1000, *, max_weight: int = 1000, capacity: float | str = "10%", seed: int = 0
) -> Instance:
    """Generate items whose values equal their weights: one of Pisinger's classes.

    Weights are whole numbers, uniform from 1 to `max_weight`. All items are equally dense, so all
    that counts is how much of the capacity a rule fills.

    Args:
        n: the number of items.
        max_weight: the largest weight that can be drawn.
        capacity: a number, or a part of the total weight written as "10%" or "1/8".
        seed: selects the random numbers. The same arguments always give the same instance.

    Returns:
        An `Instance` of n items.
    """
    return Instance(**samplers.subset_sum(default_rng(seed), (n,), max_weight, capacity))


@registered
def heavy_tailed(
    n: int = 1000,
    *,
    tail: float = 1.2,
    max_weight: int = 1000,
    capacity: float | str = "10%",
    seed: int = 0,
) -> Instance:
    """Generate items with Pareto values, of which a few are worth far more than the rest.

    Values are whole numbers from 100 up, with P(value >= x) = (100 / x) ** `tail`, and are cut at
    1e12. Weights are independent of the values, and uniform from 1 to `max_weight`.

    Args:
        n: the number of items.
        tail: the Pareto exponent, at least 0.1. A smaller one gives more extreme values.
        max_weight: the largest weight that can be drawn.
        capacity: a number, or a part of the total weight written as "10%" or "1/8".
        seed: selects the random numbers. The same arguments always give the same instance.

    Returns:
        An `Instance` of n items.
    """
    return Instance(**samplers.heavy_tailed(default_rng(seed), (n,), tail, max_weight, capacity))


@registered
def sponsored_search(
    n: int = 1000, *, keywords: int = 20, capacity: float | str = "10%", seed: int = 0
) -> Instance:
    """Generate the clicks that an advertiser can buy, each with a price and an expected revenue.

    An item's weight is the click's price and its value is the expected revenue, both to the cent.
    Keyword j gets a part of the traffic proportional to 1 / j, and has its own log-normal price and
    return on spend. Each click varies log-normally around those of its keyword.

    Args:
        n: the number of clicks.
        keywords: the number of keywords that the clicks are spread over.
        capacity: the advertiser's budget: an amount of money, or a part of the total price of all
            clicks written as "10%" or "1/8".
        seed: selects the random numbers. The same arguments always give the same instance.

    Returns:
        An `Instance` of n items.
    """
    return Instance(**samplers.sponsored_search(default_rng(seed), (n,), keywords, capacity))


@registered
def equal_weights(n: int = 1000, *, k: int = 9, seed: int = 0) -> Instance:
    """Generate a k-secretary problem: items of weight 1 with distinct values, and room for k.

    The values are different whole numbers, drawn uniformly from 1 to 1000 n.

    Args:
        n: the number of items.
        k: how many items may be taken, from 1 to n.
        seed: selects the random numbers. The same arguments always give the same instance.

    Returns:
        An `Instance` of n items with a capacity of k.
    """
    return Instance(**samplers.equal_weights(default_rng(seed), (n,), k))


@registered
def uniform_values(n: int = 1000, *, k: int = 1, seed: int = 0) -> Instance:
    """Generate items of weight 1 with values uniform from 0 to 1, and room for k.

    This is the full-information problem, in which a rule may rely on the values' distribution.

    Args:
        n: the number of items.
        k: how many items may be taken, from 1 to n.
        seed: selects the random numbers. The same arguments always give the same instance.

    Returns:
        An `Instance` of n items with a capacity of k.
    """
    return Instance(**samplers.uniform_values(default_rng(seed), (n,), k))


@registered
def top_k(n: int = 1000, *, k: int = 9, seed: int = 0) -> Instance:
    """Generate k items of value 1 among items of value 0, all of weight 1, and room for k.

    A rule's share is the mean part of the k best items that it takes. With k = 1, that is its
    probability of picking the best item in the classical secretary problem.

    Args:
        n: the number of items.
        k: how many items have the value 1, and how many may be taken, from 1 to n.
        seed: selects the order in which the rows are listed, and changes nothing else.

    Returns:
        An `Instance` of n items with a capacity of k.
    """
    return Instance(**samplers.top_k(default_rng(seed), (n,), k))


@registered
def equal_items(n: int = 500, *, m: int = 2, seed: int = 0) -> Instance:
    """Generate m items of value 1 that just fill the knapsack, among tiny worthless items.

    Each of the m items weighs 1000 n. The others have the weight 1 and the value 0. The instance is
    hard for `babaioff`.

    Args:
        n: the number of items.
        m: how many items have the value 1, from 1 to n.
        seed: selects the order in which the rows are listed, and changes nothing else.

    Returns:
        An `Instance` of n items whose optimum is m.
    """
    return Instance(**samplers.equal_items(default_rng(seed), (n,), m))


@registered
def heavy_decoys(n: int = 1000, *, m: int = 27, seed: int = 0) -> Instance:
    """Generate m light items that fit together, among decoys that each fill the knapsack.

    The light items have the value 100 and the weight 1. A decoy has the value 101 and the weight m,
    so a rule that goes by value alone prefers one decoy to the m light items.

    Args:
        n: the number of items.
        m: the number of light items, from 1 to n.
        seed: selects the order in which the rows are listed, and changes nothing else.

    Returns:
        An `Instance` of n items with a capacity of m.
    """
    return Instance(**samplers.heavy_decoys(default_rng(seed), (n,), m))


@registered
def chu_beasley(
    n: int = 100, *, budgets: int = 5, capacity: float | str = "25%", seed: int = 0
) -> Instance:
    """Generate items with several budgets, whose values rise with their weights.

    Each item has one weight for each budget, uniform among the whole numbers from 1 to 1,000. Its
    value is the mean of its weights plus a uniform amount of up to 500, rounded down.

    Args:
        n: the number of items.
        budgets: the number of budgets, from 1 to 256.
        capacity: a number, or a part of a budget's total weight such as "25%". Give one for all
            budgets, or a list with one for each.
        seed: selects the random numbers. The same arguments always give the same instance.

    Returns:
        An `Instance` of n items.
    """
    budgets = whole_number("budgets", budgets, 1, MAX_BUDGETS)
    whole_number("n * budgets", n * budgets, 1, MAX_BATCH_ITEMS)
    return Instance(**samplers.chu_beasley(default_rng(seed), (n,), budgets, capacity))
