import itertools
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from kspjax.data.instance import Instance
from kspjax.errors import InputError
from kspjax.offline import fractional_bound, solve, strategy


def enumerated_optimum(values, weights, capacity):
    packings = [(0, 0)]
    for value, weight in zip(values, weights, strict=True):
        packings += [(v + value, w + weight) for v, w in packings if w + weight <= capacity]
    return max(packings)[0]


def packed(numbers, optimum):
    return sum(itertools.compress(numbers, optimum.packing))


def assert_solves(values, weights, capacity, expected):
    optimum = solve(Instance(values, weights, capacity), time_limit=60)
    assert optimum.proven
    assert packed(weights, optimum) <= capacity
    assert packed(values, optimum) == expected
    assert optimum.value == optimum.upper == float(expected)


@st.composite
def problems(draw):
    """Small integer problems, with ties, zeros, correlation and numbers at the edge of int64."""
    rng = draw(st.randoms(use_true_random=True))
    top = rng.choice([3, 30, 1000, 10**9, 2**61])
    weights = [rng.randint(0, top) for _ in range(rng.randint(1, 12))]
    value_of = rng.choice(
        [
            lambda weight: rng.randint(0, top),
            lambda weight: rng.randint(0, 10**30),
            lambda weight: weight,
            lambda weight: weight + top // 3,
            lambda weight: max(0, weight - top // 10),
            lambda weight: weight * 10**12 + rng.randint(0, 3),
        ]
    )
    items = [(value_of(weight), weight) for weight in weights]
    if rng.random() < 0.3:
        items = rng.choices(items[:3], k=len(items))
    values, weights = map(list, zip(*items, strict=True))
    return values, weights, rng.randint(0, min(sum(weights) + 1, 2**62 - 2))


@settings(max_examples=1000)
@given(problems())
def test_equals_enumeration(problem):
    assert_solves(*problem, enumerated_optimum(*problem))


@settings(max_examples=1000)
@given(problems(), st.sampled_from([(0,), (1,), (2,), (1, 4), (8,)]))
def test_bracket_holds_the_optimum_when_states_run_out(problem, budgets):
    """Tiny budgets send small problems through the cardinality bounds, pairing and tables."""
    values, weights, capacity = problem
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(strategy, "_STATE_BUDGETS", budgets)
        optimum = solve(Instance(*problem))
    expected = enumerated_optimum(*problem)
    assert packed(weights, optimum) <= capacity
    assert packed(values, optimum) == expected if optimum.proven else optimum.upper >= expected


@given(problems())
def test_fractional_bound_equals_the_dual_optimum(problem):
    values, weights, capacity = problem
    items = [(v, w) for v, w in zip(values, weights, strict=True) if w <= capacity]
    prices = [0, *(Fraction(v, w) for v, w in items if w)]
    dual = min(p * capacity + sum(max(0, v - p * w) for v, w in items) for p in prices)
    assert fractional_bound(Instance(*problem)) == float(dual)


AWKWARD = {
    "zero weight": ([4, 3, 5], [0, 2, 3], 2, 7, [0, 1]),
    "zero capacity": ([4, 3], [0, 2], 0, 4, [0]),
    "all weights zero": ([4, 0, 3], [0, 0, 0], 0, 7, [0, 2]),
    "all values zero": ([0, 0], [1, 2], 3, 0, []),
    "everything fits": ([1, 2, 3], [3, 2, 1], 100, 6, [0, 1, 2]),
    "nothing fits": ([1, 2], [5, 6], 4, 0, []),
    "an item over the capacity": ([1000, 2, 3], [10**30, 2, 3], 4, 3, [2]),
    "fractional capacity": ([3, 4, 6], [2, 3, 4], 5.9, 7, [0, 1]),
    "decimals fit as typed": ([6, 5, 10], [0.1, 0.2, 0.25], 0.3, 11, [0, 1]),
    "decimals are not floored": ([6, 5], [0.29, 0.715], 1, 6, [0]),
    "decimal values add as typed": ([0.1, 0.2, 0.25], [1, 2, 3], 3, 0.3, [0, 1]),
    "values near 2^63": ([2**63 - 1, 2**62, 2**62], [3, 2, 2], 4, 2**63, [1, 2]),
    "one unit in 2^63": ([2**63 - 2, 2**63 - 1], [2, 3], 3, 2**63, [1]),
    "equal weights": ([1, 9, 5, 7], [2, 2, 2, 2], 5, 16, [1, 3]),
}


@pytest.mark.parametrize("case", AWKWARD)
def test_awkward_input(case):
    *problem, value, rows = AWKWARD[case]
    optimum = solve(Instance(*problem))
    assert (optimum.value, optimum.upper, optimum.proven) == (value, value, True)
    assert np.flatnonzero(optimum.packing).tolist() == rows


def test_many_equal_items():
    copies, capacity = 20_000, 12_345_678_901
    expected = max(
        first * 700_003 + min(copies, (capacity - first * 700_001) // 999_983) * 999_986
        for first in range(capacity // 700_001 + 1)
    )
    assert_solves([700_003, 999_986] * copies, [700_001, 999_983] * copies, capacity, expected)


def test_value_equal_to_weight_in_floats():
    weights = np.random.default_rng(0).uniform(0.1, 0.2, 16)
    typed = [Fraction(str(weight)) for weight in weights]
    optimum = solve(Instance(weights, weights, 1.2))
    assert optimum.proven
    assert packed(typed, optimum) == enumerated_optimum(typed, typed, Fraction("1.2"))


def correlated(kind, n, top):
    rng = np.random.default_rng(n)
    base = rng.integers(1, top + 1, n)
    values, weights = {
        "uncorrelated": (rng.integers(1, top + 1, n), base),
        "strong": (base + top // 10, base),
        "almost strong": (base + top // 10 + rng.integers(0, 5, n), base),
        "inverse": (base, base + top // 10),
        "subset sum": (base, base),
        "ceiling": (-(-base // 3) * 3, base),
    }[kind]
    return values.tolist(), weights.tolist(), int(weights.sum()) // 2


@pytest.mark.parametrize(
    "kind", ["uncorrelated", "strong", "almost strong", "inverse", "subset sum", "ceiling"]
)
def test_equals_the_textbook_table(kind, monkeypatch):
    values, weights, capacity = correlated(kind, 300, 2000)
    best = np.zeros(capacity + 1, int)
    for value, weight in zip(values, weights, strict=True):
        best[weight:] = np.maximum(best[weight:], best[:-weight] + value)
    assert_solves(values, weights, capacity, best[-1])
    # Searches that fail at once leave the work to the solver's own tables.
    monkeypatch.setattr(strategy.Search, "run", lambda self, states: None)
    assert_solves(values, weights, capacity, best[-1])


@pytest.mark.parametrize("n", [1000, 10_000])
@pytest.mark.parametrize("kind", ["strong", "inverse", "subset sum"])
def test_large_correlated_instances_reach_their_closed_form(kind, n):
    values, weights, capacity = correlated(kind, n, 100_000)
    most = int((np.cumsum(sorted(weights)) <= capacity).sum())
    heaviest = int((np.cumsum(sorted(weights)[::-1]) <= capacity).sum())
    expected = {
        "strong": capacity + most * 10_000,
        "inverse": max(capacity - (heaviest + 1) * 10_000, sum(sorted(values)[-heaviest:])),
        "subset sum": capacity,
    }[kind]
    assert_solves(values, weights, capacity, expected)


def test_a_tiny_time_limit_gives_a_bracket_that_holds_the_optimum():
    values, weights, capacity = correlated("strong", 1000, 100_000)
    instance = Instance(values, weights, capacity)
    hurried = solve(instance, time_limit=1e-9)
    assert not hurried.proven
    assert packed(weights, hurried) <= capacity
    assert packed(values, hurried) == hurried.value < solve(instance).value <= hurried.upper


def test_an_open_bound_is_rounded_up():
    big = 2**60
    hurried = solve(Instance([big + 3, big // 2 + 1, big // 2], [10, 5, 6], 11), time_limit=1e-9)
    assert not hurried.proven
    assert hurried.upper >= big + 3 + (big // 2 + 1) // 5


@pytest.mark.parametrize("time_limit", [0, -1, float("nan"), "10", None, True])
def test_a_bad_time_limit_is_refused(time_limit):
    with pytest.raises(InputError, match="time limit"):
        solve(Instance([1], [1], 1), time_limit)
