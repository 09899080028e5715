"""Several budgets in the one engine, against plain Python."""

from fractions import Fraction

import jax.numpy as jnp
import numpy as np
import pytest

import kspjax
from kspjax import InputError, Instance, Rule, Selector, algorithm, algorithms, replay
from kspjax.core.rule import Mode
from kspjax.engine.arrivals.orders import ListedOrders
from kspjax.engine.arrivals.permuted import Permuted
from kspjax.engine.branch import branches_of
from kspjax.engine.simulation import Simulation

N = 30


def awkward(seed, budgets=3):
    generator = np.random.default_rng(seed)
    weights = generator.choice(
        [0, 0.1, 0.2, 0.7, 1, 3.3, 40], (N, budgets), p=[0.2] * 4 + [0.1, 0.09, 0.01]
    )
    return Instance(
        generator.integers(1, 10**6, N), weights, generator.integers(30, 60, budgets) / 10
    )


def exact(numbers):
    return np.array([Fraction(str(number)) for number in numbers])


def live(rule, instance):
    selector = Selector(rule, instance.n, instance.capacity)
    return [selector.offer(*offer) for offer in zip(instance.values, instance.weights, strict=True)]


@algorithm()
def most_of_the_room():
    def step(state, item, problem):
        return state, jnp.all(item.weights <= 0.901 * problem.rooms)

    return Rule(lambda problem: (), step)


@pytest.mark.parametrize("budgets", [1, 3, 64])
@pytest.mark.parametrize(
    ("rule", "part"),
    [(algorithms.greedy(), 1), (most_of_the_room(), Fraction("0.901"))],
    ids=["greedy", "own"],
)
def test_a_rule_that_reads_the_vectors_is_held_to_each_capacity(rule, part, budgets):
    for seed in range(4):
        instance, expected = awkward(seed, budgets), []
        rooms = exact(np.atleast_1d(instance.capacity))
        for weights in map(exact, instance.weights.reshape(N, -1)):
            expected.append(bool(np.all(weights <= part * rooms)))
            rooms -= weights * expected[-1]
        assert any(expected) and not all(expected)
        assert replay(rule, instance).taken.tolist() == live(rule, instance) == expected


@pytest.mark.parametrize("mode", [Mode.LOCKSTEP, Mode.SERIAL])
def test_any_other_rule_runs_on_the_reduction(mode):
    rule, instance = algorithms.resolve(), awkward(0)
    parts = [max(exact(row) / exact(instance.capacity)) for row in instance.weights]
    whole = int(np.prod(10 * exact(instance.capacity)))
    expected = replay(
        rule, Instance(instance.values, [int(part * whole) for part in parts], whole)
    ).taken
    (branch,) = branches_of([rule], [instance])
    simulation = Simulation(
        Permuted(branch, [ListedOrders(0, np.arange(N)[None])]), 1, detail="steps", mode=mode
    )
    assert simulation.run(0, 1).taken.ravel().tolist() == expected.tolist() == live(rule, instance)


def test_rescaling_one_budget_changes_nothing():
    instance = awkward(1)
    scaled = Instance(
        instance.values,
        np.round(instance.weights * [1, 7e6, 1], 6),
        np.round(np.multiply(instance.capacity, [1, 7e6, 1]), 6),
    )
    assert scaled.weight_units.tolist() == instance.weight_units.tolist()


def test_thirds_fill_a_reduced_budget_and_nothing_overfills_one():
    takes_all = algorithm()(
        lambda: Rule(lambda problem: (), lambda state, item, problem: (state, True))
    )
    assert replay(takes_all(), Instance([1] * 32, [[1, 1]] * 32, [31, 97])).value == 31
    huge = 4 * 10**18  # one unit of it is too little for the reduction to see
    assert replay(takes_all(), Instance([1, 1], [[huge, 0], [1, 0]], [huge, 0])).value == 1


def test_limits_on_the_count_are_budgets():
    teams = Instance([1] * 6, [1, 1, 1, 1, 1, 9], 9, features={"team": [0, 0, 0, 1, 2, 3]})
    assert replay(algorithms.greedy(), teams.at_most(3)).taken.tolist() == [1, 1, 1, 0, 0, 0]
    both = teams.at_most(2, each="team").at_most(3)
    assert replay(algorithms.greedy(), both).taken.tolist() == [1, 1, 0, 1, 0, 0]


def test_a_selector_keeps_its_budgets(tmp_path):
    selector = Selector(algorithms.greedy(), 3, [0.3, 5])
    assert selector.offer(1, [0.1, 4]) and not selector.offer(1, [0.1, 2])
    with pytest.raises(InputError, match=r"1 weight\(s\), but there are 2 capacities"):
        selector.offer(1, 0.1)
    selector.save(tmp_path / "state.jsonl")
    loaded = Selector.load(tmp_path / "state.jsonl")
    assert (loaded.capacity, loaded.room) == ((0.3, 5), (0.2, 1)) and loaded.offer(1, [0.2, 1])


@pytest.mark.parametrize(
    ("weights", "capacity", "message"),
    [
        ([[1, 2], [3, 4]], 5, r"each item has 2 weight\(s\), but there are 1 capacities"),
        ([1, 2], [5, 5], r"each item has 1 weight\(s\), but there are 2 capacities"),
        ([[1, 2], [3]], [5, 5], "item 2 does not have 2 weights"),
        ([[1, 2], [3, -4]], [5, 5], "the weight 2 of item 2 is negative"),
        (np.ones((2, 257)), [5] * 257, "budgets is 257, above the limit of 256"),
    ],
)
def test_a_mismatch_names_its_cause(weights, capacity, message):
    with pytest.raises(InputError, match=message):
        Instance([1, 2], weights, capacity)


@pytest.mark.slow
def test_the_contract_covers_the_vectors():
    def step(state, item, problem):
        return state, item._budget_units[1:].sum() < 50  # units have another scale live

    with pytest.raises(InputError, match="live equals simulated"):
        kspjax.check_algorithm(algorithm()(lambda: Rule(lambda problem: (), step))())


@pytest.mark.parametrize(
    "decide",
    [
        lambda weights, item, problem: item.density >= 2,
        lambda weights, item, problem: item.weight <= 1,
        lambda weights, item, problem: weights > 30,  # with those of items that are too heavy
    ],
    ids=["density", "weight", "sum"],
)
def test_a_budget_that_cannot_bind_changes_nothing_for_a_rule_that_reads_the_budgets(decide):
    def step(weights, item, problem):
        return weights + item.weight, decide(weights, item, problem) & problem.fits(item)

    rule = algorithm()(lambda: Rule(lambda problem: 0.0, step))()
    one = Instance([1, 4, 9, 1, 6, 1, 0.3], [0.5, 1, 40, 1, 3, 2, 0.1], 9)
    expected = replay(rule, one).taken.tolist()
    assert any(expected)
    two = one.at_most(one.n)
    assert replay(rule, two).taken.tolist() == live(rule, two) == expected


def test_the_room_is_the_tightest_part_and_a_weight_beside_it_is_the_reductions():
    def rule(wants):
        return Rule(lambda p: (), lambda s, item, p: (s, wants(item, p) & p.fits(item)))

    instance = Instance([1] * 5, [[1, 20]] * 5, [100, 100])
    by_room = rule(lambda item, problem: problem.room > 0.5)
    by_weight = rule(lambda item, problem: item.weight < problem.room / 2.5)
    for each, is_reduced in (by_room, False), (by_weight, True):
        (result,) = kspjax.evaluate(each, instance, orders="all")
        assert (result.mean_value, result.reduced) == (pytest.approx(3), is_reduced)


def test_density_keys_are_those_of_the_reduction_and_the_result_says_so():
    def step(best, item, problem):
        is_record = item.density_key > best
        return kspjax.where(is_record, item.density_key, best), is_record & problem.fits(item)

    rule = Rule(lambda problem: kspjax.Key.lowest("density"), step)
    assert kspjax.evaluate(rule, awkward(0), orders=8)[0].reduced


def test_a_part_that_reads_the_budgets_does_not_rescale_the_others():
    def stateless(wants):
        return Rule(lambda problem: (), lambda state, item, problem: (state, wants(item, problem)))

    def is_light(item, problem):
        return item.weight <= 0.5

    never = stateless(lambda item, problem: problem.rooms[0] < 0)
    instance = Instance([1, 10], [[5, 1], [2, 1]], [6, 100])
    alone, beside = stateless(is_light), kspjax.together(stateless(is_light), never)
    for rule in alone, beside, kspjax.restrict(algorithms.greedy(), items=is_light):
        (result,) = kspjax.evaluate(rule, instance, orders="all")
        assert (result.mean_value, result.reduced) == (10, True)


def test_zhou_decides_the_same_beside_a_part_that_reads_the_budgets():
    never = Rule(lambda problem: (), lambda state, item, problem: (state, problem.rooms[0] < 0))
    instance = Instance([1, 2, 3, 50, 90], [[20, 1]] * 5, [100, 9])
    alone = replay(algorithms.zhou(), instance).taken.tolist()
    assert any(alone) and not all(alone)
    assert replay(kspjax.together(algorithms.zhou(), never), instance).taken.tolist() == alone
