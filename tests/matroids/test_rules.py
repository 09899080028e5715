"""The rules for matroids, against their references and against published values."""

import math

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import kspjax
from kspjax import InputError, Rule, algorithms, instances
from kspjax.algorithms.matroid_rules import MATROID_RULES
from tests import support
from tests.matroids.cases import K4, K4_EDGES, KINDS, random_case
from tests.references import matroids as references

SAMPLES = {"transversal": 1 / math.e, "graphic": 0.5, "laminar": 1 / math.sqrt(3)}
PAIRS = [
    (rule.__name__, kind)
    for rule in MATROID_RULES
    for kind in KINDS
    if kind in (rule.matroids or KINDS)
]


def coins_of(name, shape, n):
    """Draws what the rule draws, in the form that its reference takes."""

    def draw(coins):
        if name in ("greedy", "singla"):
            return [coins.flips(n, 0.5)] * (name == "singla")
        fractions = {"korula_pal": 1 / math.e, "forbidden_sets": SAMPLES.get(shape.kind)}
        drawn = [coins.binomial(n, fractions.get(name, 0.5))]
        if name == "threshold_price":
            prices = range(1, math.ceil(math.log2(shape.rank)) + 1)
            drawn.append(jnp.array([0, *(j * coins.flip(1 / (j + 1)) for j in prices)]).max())
        return drawn + [coins.flip(0.5)] * (name == "korula_pal")

    return draw


def check_decisions(name, instance, reference, count, mode):
    orders = support.drawn_orders(instance.n, count, shuffle="independent").tolist()
    taken = support.unpadded_decisions(getattr(algorithms, name)(), instance, orders, mode)
    drawn = support.coins_at_start(
        coins_of(name, instance.matroid.shape, instance.n), instance.n, count
    )
    rule, values = getattr(references, name), instance.values.astype(int).tolist()
    assert taken == [rule(reference, values, *own) for own in zip(orders, *drawn, strict=True)]
    assert any(taken)
    assert all(reference.greedy(rows) == rows for rows in taken)


@pytest.mark.parametrize(("name", "kind"), PAIRS)
def test_each_decision_is_that_of_the_reference(name, kind):
    check_decisions(name, *random_case(kind, 28), 40, "native")


@pytest.mark.slow
@pytest.mark.parametrize("mode", ["native", "xla"])
@pytest.mark.parametrize(("name", "kind"), PAIRS)
def test_each_decision_on_larger_matroids_and_under_xla(name, kind, mode):
    n = 32 if kind == "transversal" else 70
    check_decisions(name, *random_case(kind, n, seed=1, prime=2**31 - 1), 48, mode)


def exactly(rule, instance):
    return kspjax.evaluate(rule, instance, orders="all")[0]


@pytest.mark.parametrize(
    ("name", "published"),
    [
        ("threshold_price", [0.4374, 0.3623, 0.3174]),
        ("sample_greedy", [0.4289, 0.4372, 0.4372]),
        ("korula_pal", [0.5112, 0.2950, 0.2372]),
        ("forbidden_sets", [0.4023, 0.3810, 0.3770]),
        ("singla", [3 / 8] * 3),
    ],
)
def test_all_orders_of_k4(name, published):
    half = references.binomial(6, 0.5)
    coins = {
        "threshold_price": [half, references.uniform(range(3))],
        "korula_pal": [references.binomial(6, 1 / math.e), references.uniform([False, True])],
        "singla": [references.merged_lists(6)],
    }.get(name, [half])
    graph, values = references.Graph(K4_EDGES), [6, 5, 4, 3, 2, 1]
    expected = references.probabilities(getattr(references, name), graph, values, *coins)
    result = exactly(getattr(algorithms, name)(), K4)
    assert result.exact
    assert result.item_probabilities == pytest.approx(expected, abs=1e-9)
    assert result.item_probabilities[[0, 1, 3]] == pytest.approx(published, abs=5e-5)
    assert result.least_probability == pytest.approx(min(published), abs=5e-5)


def test_the_known_values_of_the_other_kinds():
    jobs = instances.transversal([5, 4, 3, 2, 1], [{0, 1}, {0}, {1}, {1, 2}, {2}])
    nested = instances.laminar([6, 5, 4, 3, 2, 1], [([0, 1], 1), (range(4), 2), (range(6), 3)])
    found = [exactly(algorithms.forbidden_sets(), own).item_probabilities for own in (jobs, nested)]
    assert found[0] == pytest.approx([0.4456, 0.4323, 0.2445, 0.4539, 0.2686], abs=5e-5)
    assert found[1] == pytest.approx([0.2450, 0.0617, 0.2454, 0.0747, 0.2729, 0.0946], abs=5e-5)
    one_pick = instances.laminar([4, 3, 2, 1], [(range(4), 1)])
    assert exactly(algorithms.singla(), one_pick).least_probability == pytest.approx(9 / 32)


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seed", range(4))
def test_each_guarantee_holds_exactly_on_small_matroids(kind, seed):
    instance, _ = random_case(kind, 7, seed)
    tied = instance.with_values(instance.values % 3)
    for result in kspjax.evaluate(None, [instance, tied], orders="all"):
        assert not result.guarantee_unmet
        if result.algorithm in ("forbidden_sets", "singla") and result.exact and result.opt:
            assert result.least_probability >= 1 / result.guarantee - 1e-9


def test_a_hat_costs_sample_greedy_its_precious_edge_and_singla_not():
    rules = algorithms.sample_greedy(), algorithms.singla()
    loses, keeps = kspjax.evaluate(rules, instances.hat(100), orders=2048)
    assert loses.best_item_probability == pytest.approx(0.12, abs=4 * 0.0072 + 0.005)
    assert keeps.best_item_probability > 1 / 4 - 4 * 0.0096


def test_ties_with_the_samples_best_do_not_use_up_the_one_pick():
    distinct = instances.laminar([99, 4, 3, 2, 1], [(range(5), 1)])
    tied = distinct.with_values([99, 1, 1, 1, 1])
    found = [exactly(algorithms.threshold_price(), own) for own in (distinct, tied)]
    assert found[0].best_item_probability == pytest.approx(found[1].best_item_probability)


@pytest.mark.parametrize(
    "name",
    [
        "korula_pal",
        *(
            pytest.param(name, marks=pytest.mark.slow)
            for name in ("threshold_price", "sample_greedy", "forbidden_sets", "singla")
        ),
    ],
)
@pytest.mark.slow
def test_the_contract_holds(name):
    assert "no look-ahead" in kspjax.check_algorithm(getattr(algorithms, name)())


@pytest.mark.parametrize("kind", KINDS)
def test_the_engine_keeps_a_rule_that_wants_everything_independent(kind):
    instance, reference = random_case(kind, 28)
    wants_all = Rule(lambda problem: (), lambda state, item, problem: (state, True))
    taken = kspjax.replay(wants_all, instance).taken
    assert np.flatnonzero(taken).tolist() == reference.greedy(range(28))


@pytest.mark.slow
def test_rollout_and_an_episode_keep_the_matroid():
    instance, reference = random_case("graphic", 28)
    (result,) = kspjax.evaluate(algorithms.singla(), instance, orders=8, order_values=True)
    with jax.enable_x64(True):
        orders, keys = kspjax.random_orders(28, 8)
        run = jax.vmap(lambda *own: kspjax.rollout(algorithms.singla(), instance, *own).value)
        assert run(orders, keys).tolist() == result.order_values.tolist()
        start = kspjax.init(instance, np.arange(28))
        end, _ = jax.lax.scan(lambda episode, _: kspjax.step(episode, True), start, length=28)
    assert np.flatnonzero(end.taken).tolist() == reference.greedy(range(28))


@pytest.mark.parametrize(
    ("kind", "wants", "expected"),
    [
        ("graphic", lambda item: item.endpoints[1] == 2, [1]),
        ("laminar", lambda item: item.sets[1] & (item.position > 0), [2]),
        ("transversal", lambda item: item.slots[1], [0, 2]),
        ("linear", lambda item: item.vector[0] == 2, [1]),
    ],
)
def test_a_rule_sees_the_arrival_as_it_was_given(kind, wants, expected):
    given = {
        "graphic": [[("a", "b"), ("b", "z"), ("z", "a")]],
        "laminar": [[([1], 1), ([0, 2], 2)]],
        "transversal": [[["x", "y"], ["x"], ["y"]]],
        "linear": [[[1, 0], [-1, 1], [3, 1]], 3],
    }
    instance = getattr(instances, kind)([1, 2, 3], *given[kind])
    rule = Rule(lambda problem: (), lambda state, item, problem: (state, wants(item)))
    assert np.flatnonzero(kspjax.replay(rule, instance).taken).tolist() == expected
    with pytest.raises(InputError, match=f"needs a {kind} matroid"):
        kspjax.replay(rule, instances.uncorrelated(3))


@kspjax.algorithm(guarantee=50)
def forgets(memory=6):
    """Takes what is in the best basis of the last few items."""

    def step(basis, item, problem):
        basis = basis.remove(item.time - memory)
        return basis.add(item), basis.improves(item) & problem.fits(item)

    return Rule(kspjax.best_basis, step)


@pytest.mark.parametrize("kind", KINDS)
def test_a_users_rule_with_the_building_block(kind):
    instance, reference = random_case(kind, 28)
    windows = [range(max(row - 5, 0), row + 1) for row in range(28)]
    bases = [references.best_basis(reference, instance.values, rows) for rows in windows]
    expected = reference.greedy(row for row, basis in enumerate(bases) if row in basis)
    assert np.flatnonzero(kspjax.replay(forgets(), instance).taken).tolist() == expected


@pytest.mark.parametrize(
    "use",
    [
        lambda rule: kspjax.evaluate(rule, instances.uncorrelated(5)),
        lambda rule: kspjax.evaluate(rule, instances.distribution("uncorrelated", n=5)),
        lambda rule: kspjax.Selector(rule, n=5, capacity=1),
        lambda rule: kspjax.backtest(rule, instances.uncorrelated(6), 2),
        kspjax.find_worst,
    ],
)
@pytest.mark.parametrize("rule", [forgets, algorithms.singla], ids=["own", "shipped"])
def test_without_a_matroid_such_a_rule_is_refused(use, rule):
    with pytest.raises(InputError, match="needs a matroid"):
        use(rule())


def test_a_restricted_part_is_that_rule_on_its_own_stretch():
    instance, reference = random_case("graphic", 28)
    late = kspjax.restrict(algorithms.sample_greedy(sample_fraction=0), during=(0.5, 1))
    expected = references.sample_greedy(reference, instance.values, range(14, 28), 0)
    assert np.flatnonzero(kspjax.replay(late, instance).taken).tolist() == expected
