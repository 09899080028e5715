"""The engine on actual weights, against a reference in exact fractions and a value by hand."""

from functools import partial
from itertools import permutations, product
from statistics import mean

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import kspjax
from kspjax import Distribution, Instance, Rule, algorithms, evaluate, offline, replay
from tests.references import actual_weights as reference
from tests.support import simulations, unpadded_decisions

# An exact fit, a free estimate, an actual weight far above the capacity, and an estimate above it.
VALUES, CAPACITIES = [5, 4, 7, 3, 9, 8], [1, 4]
ESTIMATES = np.array([[0.3, 1], [0.4, 0], [0, 2], [0.2, 1], [0.5, 1], [1.5, 1]])
ACTUAL = np.array([[0.7, 1], [0.3, 0], [0.15, 3.25], [0, 2], [12.5, 0.5], [0.1, 0.75]])
SLOW = pytest.mark.slow
ORDERS = np.array(list(permutations(range(6))))


def case(budgets):
    numbers = ESTIMATES[:, :budgets], ACTUAL[:, :budgets]
    instance = Instance(VALUES, numbers[0], CAPACITIES[:budgets], actual_weights=numbers[1])
    return instance, reference.items_of(VALUES, *numbers)


@kspjax.algorithm()
def wary():
    def step(state, item, problem):
        count, weights, actual_weights = problem.settled
        errors = (actual_weights - weights) / jnp.maximum(count, 1)
        return state, (count < 3) & jnp.all(item.weights + errors <= problem.rooms + 1e-9)

    return Rule(lambda problem: (), step)


@kspjax.algorithm()
def takes_all():
    """It reads no budget, and so is held to their reduction."""
    return Rule(lambda problem: (), lambda state, item, problem: (state, True))


CASES = {
    "resolve": (algorithms.resolve(), reference.resolve, 1, False),
    "wary": (wary(), reference.wary, 1, False),
    "wary on two budgets": (wary(), reference.wary, 2, False),
    "on the reduction": (takes_all(), reference.greedy, 2, True),
}


def reference_runs(name):
    rule, wants, budgets, is_reduced = CASES[name]
    (instance, items), capacities = case(budgets), CAPACITIES[:budgets]
    runs = [reference.run(wants, order, capacities, is_reduced) for order in permutations(items)]
    return rule, instance, runs, reference.optimum(items, capacities)


@pytest.mark.parametrize(
    ("name", "backend"),
    [
        pytest.param(name, backend, marks=[SLOW] * (backend == "xla" and "two" not in name))
        for name, backend in product(CASES, ["native", "xla"])
    ],
)
def test_every_order_goes_as_in_the_reference(name, backend):
    rule, instance, runs, opt = reference_runs(name)
    expected = [[item.row for item in run.taken] for run in runs]
    assert unpadded_decisions(rule, instance, ORDERS, backend) == expected

    (result,) = evaluate(rule, instance, orders="all", backend=backend)
    parts = [max(run.overflow) for run in runs]
    assert result.opt == opt and result.guarantee is None
    assert result.share == pytest.approx(mean(run.value for run in runs) / opt)
    assert result.overflow_probability == pytest.approx(mean(part > 0 for part in parts))
    assert result.mean_overflow == pytest.approx(mean(filter(None, parts)))
    rooms = [mean(run.rooms[j] / run.capacities[j] for run in runs) for j in range(CASES[name][2])]
    assert result.unspent == pytest.approx(min(rooms))
    for j, use in enumerate(result.budgets.values()):
        own = [run.overflow[j] for run in runs if run.overflow[j]]
        assert use["used"] == pytest.approx(1 - rooms[j])
        assert use["overflow_probability"] == pytest.approx(len(own) / len(runs))
        assert use["mean_overflow"] == pytest.approx(mean(own or [0]))


def test_a_rollout_and_an_episode_give_each_order_its_value_and_overflow():
    rule, instance, runs, _ = reference_runs("wary on two budgets")

    def played(order):
        def decide(episode, _):
            _, take = wary.factory().step((), episode.item, episode.problem)
            return kspjax.step(episode, take)

        last, rewards = jax.lax.scan(decide, kspjax.init(instance, order), length=instance.n)
        return rewards.sum(), last.overflow

    with jax.enable_x64(True):
        rolled = jax.jit(jax.vmap(lambda order: kspjax.rollout(rule, instance, order)))(ORDERS)
        found = [(rolled.value, rolled.overflow), jax.jit(jax.vmap(played))(ORDERS)]
    for values, overflow in found:
        assert values.tolist() == [run.value for run in runs]
        np.testing.assert_allclose(overflow, np.array([run.overflow for run in runs], float))


def test_an_overflow_in_the_last_digit_counts_and_an_exact_fit_does_not():
    def earned(second):
        actual = [10**17, second]
        instance = Instance([1, 2], [1, 1], 2 * 10**17, actual_weights=actual)
        (result,) = evaluate(algorithms.greedy(), instance, orders="all")
        return result.mean_value, result.overflow_probability

    assert earned(10**17) == (3, 0) and earned(10**17 + 1) == (1.5, 1)


def coin_sizes(rng, shape):
    return {"values": np.ones(shape), "actual_weights": 2 * rng.integers(0, 2, shape)}


def test_ten_items_of_size_0_or_2_as_a_distribution():
    """Greedy earns the leading zeros: 1/2 + 1/4 + ... + 1/1024, which no policy beats."""
    draws, best = 20_000, 1023 / 1024
    (result,) = evaluate(algorithms.greedy(), Distribution(coin_sizes, 10, 1), orders=draws)
    assert result.opt == result.opt_upper == pytest.approx(5, abs=4 * (2.5 / draws) ** 0.5)
    assert result.mean_value == pytest.approx(best, abs=4 * result.stderr)
    assert result.overflow_probability == pytest.approx(best, abs=4 * (1 / 1024 / draws) ** 0.5)
    assert result.mean_overflow == 1
    assert result.unspent == pytest.approx(1 - result.overflow_probability)


@pytest.mark.parametrize(("estimate", "earned"), [(1, 1023 / 1024), pytest.param(0, 5, marks=SLOW)])
def test_ten_items_of_size_0_or_2_in_all_outcomes(estimate, earned):
    """An estimate of 0 still fits after an overflow, so there the run goes on."""
    sizes = product([0, 2], repeat=10)
    outcomes = [Instance([1] * 10, [estimate] * 10, 1, actual_weights=own) for own in sizes]

    def greedy(episode, _):
        return kspjax.step(episode, True)

    def value(one):
        return jax.lax.scan(greedy, kspjax.init(one, np.arange(10)), length=10)[0].value

    with jax.enable_x64(True):
        assert jax.jit(jax.vmap(value))(kspjax.stack_instances(outcomes)).mean() == earned
    assert mean(offline.solve(each).value for each in outcomes) == 5


@pytest.mark.parametrize("backend", ["native", pytest.param("xla", marks=SLOW)])
def test_draws_of_fixed_items_agree_with_all_their_orders(backend):
    rule, _, runs, opt = reference_runs("wary on two budgets")

    def fixed(rng, shape):
        estimates, actual = (np.broadcast_to(each, (*shape, 2)) for each in (ESTIMATES, ACTUAL))
        return {"values": VALUES, "weights": estimates, "actual_weights": actual}

    source, draws = Distribution(fixed, 6, CAPACITIES), 10_000
    (result,) = evaluate(rule, source, orders=draws, backend=backend)
    assert result.opt == opt == offline.solve(source.example).value
    for found, by_order in (
        (result.mean_value, [run.value for run in runs]),
        (result.overflow_probability, [max(run.overflow) > 0 for run in runs]),
        (result.overflow_probability * result.mean_overflow, [max(run.overflow) for run in runs]),
        (result.unspent, [run.rooms[0] for run in runs]),
    ):
        exact = np.array(by_order, float)
        assert found == pytest.approx(exact.mean(), abs=4 * exact.std() / draws**0.5)


def test_a_tie_favours_no_actual_weight():
    """The rule takes the second arrival if it outranks the first, which one of the two does."""
    rule = algorithms.virtual(sample_fraction=0.5)
    for actual in [1, 2], [2, 1]:
        twins = Instance([1, 1], [1, 1], 1, actual_weights=actual)
        (exact,), (sampled,) = (evaluate(rule, twins, orders=count) for count in ("all", 4096))
        assert exact.item_probabilities.tolist() == [0.25, 0.25] and exact.mean_value == 0.25
        assert sampled.mean_value == pytest.approx(0.25, abs=4 * sampled.stderr)
        assert exact.worst_case_share is None
    alike = Instance([1, 1], [1, 1], 1, actual_weights=[1, 1])
    counts = evaluate(rule, alike, orders=4096)[0].item_probabilities
    assert counts.tolist() == sampled.item_probabilities.tolist()


def test_an_instance_gets_the_same_beside_others():
    late, _ = case(1)
    plain = Instance(VALUES, ESTIMATES[:, 0], 1)
    longer = late.reordered(np.arange(9) % 6)
    together = evaluate(wary(), [plain, late, longer], orders=256)
    for found, instance in zip(together, [plain, late], strict=False):
        (alone,) = evaluate(wary(), instance, orders=256)
        assert (found.mean_value, found.mean_overflow) == (alone.mean_value, alone.mean_overflow)
    assert together[0].overflow_probability is None


@SLOW
@pytest.mark.parametrize("budgets", [1, 2])
def test_a_long_run_goes_alike_in_native_code_and_as_on_a_gpu(budgets):
    rng = np.random.default_rng(0)
    estimates = rng.integers(1, 9, (50, budgets))
    actual = estimates * rng.lognormal(0, 0.5, estimates.shape)
    instance = Instance(rng.integers(1, 9, 50), estimates, [40] * budgets, actual_weights=actual)
    native, unrolled = (
        simulations([algorithms.dual_descent()], [instance], 4096, **options)[0].run(0, 4096)
        for options in ({"chunk_size": 100}, {"as_on_gpu": True})
    )
    assert native.overflow.any()
    jax.tree.map(partial(np.testing.assert_allclose, rtol=1e-12), native, unrolled)


def combinations():
    light = kspjax.restrict(algorithms.virtual(), weight_limit=0.5, k=2)
    return [light, kspjax.together(light, kspjax.restrict(algorithms.resolve(), during=(0.5, 1)))]


@SLOW
@pytest.mark.parametrize(("budgets", "is_equal"), [(1, False), (1, True), (2, False)])
def test_every_rule_is_credited_with_what_its_decisions_earn(budgets, is_equal):
    rng, capacities, n = np.random.default_rng(0), [12] * budgets, 60
    values, estimates = rng.integers(0, 20, n), rng.integers(0, 9, (n, budgets))
    estimates = np.full_like(estimates, 3) if is_equal else estimates
    actual = (estimates * rng.lognormal(0, 0.8, estimates.shape)).round(1)
    instance = Instance(values, estimates, capacities, actual_weights=actual)
    items = reference.items_of(values, estimates, actual)
    rules = [rule for rule in algorithms.lineup() if is_equal or not rule.definition.equal_weights]
    rules += [algorithms.guarded(), algorithms.patient(), *combinations()]
    rules += [algorithms.lueker(distribution=instance)] if budgets == 1 else []
    for rule, seed in product(rules, range(8)):
        taken, value, _ = replay(rule, instance, seed=seed)
        run = reference.run(lambda _, item, taken=taken: taken[item.row], items, capacities)
        assert (len(run.taken), run.value) == (taken.sum(), value)
    results = evaluate(rules, instance, orders=256, order_values=True)
    assert all(r.order_values.max() <= r.opt + 1e-9 and r.guarantee is None for r in results)
