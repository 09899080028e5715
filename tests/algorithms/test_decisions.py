"""Every decision of every rule, against the plain-Python references."""

import random
from fractions import Fraction
from itertools import permutations

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from kspjax import Instance, algorithms, theory
from tests import support
from tests.references import knapsack, mixtures
from tests.references.items import items_of, typed
from tests.references.mixtures import SECRETARY

# Static parameters, each of which costs a compilation. Tunable ones are drawn below.
KNAPSACK = {
    "babaioff": {},
    "babaioff veto": {"heavy_items": "veto", "base": 2, "classes": 2},
    **{
        f"babaioff {inner}": {"inner": inner, "class_sizes": (5,)}
        for inner in SECRETARY
        if inner != "virtual"
    },
    **{n: {} for n in ("kesselheim", "albers", "klimm", "guarded")},
    **{n: {} for n in ("greedy", "zhou", "dual_descent", "resolve")},
}
VARIANTS = [*SECRETARY, *KNAPSACK]

FRACTIONS = st.sampled_from([0, 0.1, 0.25, 0.29, "1/3", 0.5, 0.6, 0.75, 1])
LIMITS = st.sampled_from([0.05, 0.1, 0.3, "1/3", 0.5, 1])
RATES = st.sampled_from([0.3, 0.7, 1, 2])
TUNABLE = {
    "sample_fraction": FRACTIONS,
    "switch_fraction": FRACTIONS,
    "sample_part": FRACTIONS,
    "ramp_height": FRACTIONS,
    "ramp_start": FRACTIONS,
    "heavy_sample": FRACTIONS,
    "density_sample": st.sampled_from([0, 0.3, 0.5, 0.8, 1]),
    "density_capacity": LIMITS,
    "density_weight_limit": LIMITS,
    "min_density": st.sampled_from([0.5, 1, 3]),
    "max_density": st.sampled_from([3, 40]),
    "pace": RATES,
    "step_size": RATES,
    "initial_price": RATES,
}
VALUES = st.sampled_from([0, 0.1, 0.3, 1, 2, 3, 4.5, 6, 9, 100])
WEIGHTS = st.sampled_from([0, 0.01, 0.1, 0.2, 0.3, 0.9, 1, 1.5, 2, 3, 50])
CAPACITIES = st.sampled_from([0, 0.3, 0.6, 0.81, 1, 2.7, 3, 6, 8.1, 27, 81])


def theory_defaults(name, instance, parameters):
    """Defaults that come from optimising a formula, which the references do not repeat."""
    if name in ("virtual_plus", "single_ref"):
        return theory.best_parameters(name, instance.k or 1)
    if parameters.get("inner") == "single_ref":
        (k,) = parameters["class_sizes"]
        return {"reference_rank": theory.best_parameters("single_ref", k)["reference_rank"]}
    return {}


def compare(variant, values, weights, capacity, orders, seed=0, **tuned):
    """Asserts equal decisions in both modes, and returns them by branch and order."""
    name, parameters = variant.split()[0], KNAPSACK.get(variant, {}) | tuned
    instance, items = Instance(values, weights, capacity), items_of(values, weights)
    capacity, defaults = typed(capacity), theory_defaults(name, instance, parameters)

    def rows_taken(rule, number):
        order = [items[row] for row in orders[number]]
        return [item.row for item in rule(order, capacity, support.EngineCoins(seed, number))]

    # The density branch, which comes last, is the same for every inner rule.
    compared = slice(-1 if "inner" in parameters else None)
    branches = mixtures.branches(name, capacity, **defaults | parameters)[compared]
    expected = [[rows_taken(rule, i) for i in range(len(orders))] for _, rule in branches]
    algorithm = getattr(algorithms, name)(**parameters)
    for mode in support.SIMULATED_MODES:
        found = support.decisions(algorithm, instance, orders, mode, seed, compared)
        assert found == expected, mode
    return expected


def shuffles(n, count, seed=0):
    rng = random.Random(seed)
    return [rng.sample(range(n), n) for _ in range(count)]


def every_order(n):
    return list(permutations(range(n)))


@pytest.mark.parametrize("name", SECRETARY)
def test_secretary_rules_on_every_order(name):
    for n in range(1, 6):
        for k in range(n + 2):
            compare(name, [4, 7, 4, 0, 9][:n], [0.1] * n, k / 10, every_order(n))


@pytest.mark.parametrize("variant", KNAPSACK)
def test_knapsack_rules_on_every_order(variant):
    for n in range(1, 6):
        compare(variant, [6, 3, 3, 8, 1][:n], [54, 27, 1, 82, 0][:n], 81, every_order(n))
    taken = compare(variant, [9, 4, 4, 5, 2], [6, 4, 1.8, 3, 0.1], 9, every_order(5))
    assert any(any(by_order) for by_order in taken)


@st.composite
def cases(draw, variant):
    n, name = draw(st.integers(1, support.FEW_PICKS)), variant.split()[0]
    values = draw(st.lists(VALUES, min_size=n, max_size=n))
    weights = st.just(draw(WEIGHTS)) if name in SECRETARY else WEIGHTS
    case = values, draw(st.lists(weights, min_size=n, max_size=n)), draw(CAPACITIES)
    ranges = getattr(algorithms, name).ranges
    optional = {key: strategy for key, strategy in TUNABLE.items() if key in ranges}
    if name == "single_ref":
        optional["reference_rank"] = st.integers(1, Instance(*case).k or 1)
    if name == "babaioff":
        classes = len(mixtures.babaioff(1, **KNAPSACK[variant])) - 1
        optional["weight_limits"] = st.lists(LIMITS, min_size=classes, max_size=classes)
    tuned = draw(st.fixed_dictionaries({}, optional=optional))
    if "max_density" in tuned:
        tuned.setdefault("min_density", 1)
    return case, tuned


@pytest.mark.parametrize("variant", VARIANTS)
@settings(max_examples=30)
@given(data=st.data(), seed=st.integers(0, 2**32))
def test_ties_free_items_decimals_and_other_parameters(variant, data, seed):
    case, tuned = data.draw(cases(variant))
    compare(variant, *case, shuffles(len(case[0]), 8, seed), seed, **tuned)


@pytest.mark.parametrize("name", SECRETARY)
@pytest.mark.parametrize("k", [support.FEW_PICKS, 33, support.MANY_PICKS])
def test_secretary_rules_with_many_picks(name, k):
    n = 75 if name == "optimal_ordinal" else 190  # its reference is slow
    values = random.Random(k).choices(range(100), k=n)
    (taken,) = compare(name, values, [1] * n, k, shuffles(n, 10))
    assert max(map(len, taken)) > k / 2


def many_items(n=support.MOST_ITEMS):
    """Mostly below 1/81 of the capacity of 8.1, with tied densities and some of every kind."""
    rng = random.Random(1)
    usual, rare = [0.05, 0.08, 0.09, 0.1], [0, 0.11, 0.3, 0.9, 2.7, 2.8, 4.05, 5, 8.1, 8.2]
    weights = [rng.choice(usual if rng.random() < 0.85 else rare) for _ in range(n)]
    return [rng.randrange(40) * (1 + int(10 * weight)) for weight in weights], weights, 8.1


@pytest.mark.parametrize("variant", [v for v in KNAPSACK if v != "babaioff optimal_ordinal"])
def test_knapsack_rules_on_many_items(variant):
    taken = compare(variant, *many_items(), shuffles(support.MOST_ITEMS, 4))
    assert any(any(by_order) for by_order in taken)


@pytest.mark.parametrize("variant", ["babaioff", "babaioff veto"])
def test_the_density_threshold_binds(variant):
    (values, weights, capacity), orders = many_items(), shuffles(support.MOST_ITEMS, 20)
    taken = compare(variant, values, weights, capacity, orders, density_weight_limit="1/81")[-1]
    for number, order in enumerate(orders):
        after_sample = order[support.EngineCoins(0, number).binomial(len(order), 0.5) :]
        passed = [row for row in after_sample if weights[row] <= 0.1 and row not in taken[number]]
        room = capacity - sum(weights[row] for row in taken[number])
        assert passed and room > 0.1, "only the threshold can have kept light items out"


def test_the_threshold_is_the_item_that_reaches_half_exactly():
    items = items_of([5, 4, 3, 2], [0.1, 0.2, 0.1, 0.1])
    assert knapsack.threshold_item(items, Fraction(2, 10)) == items[2]
    tuned = {"density_capacity": 0.5, "density_weight_limit": 1}
    compare("babaioff", [5, 4, 3, 2, 2.5], [0.1, 0.2, 0.1, 0.1, 0.1], 0.4, every_order(5), **tuned)


def test_zhou_takes_a_density_that_equals_its_lower_bound_as_typed():
    assert compare("zhou", [0.3], [0.1], 1, [[0]], min_density=3, max_density=9) == [[[0]]]
