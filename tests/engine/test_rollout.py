"""`kspjax.rollout` is the definition of a run, under a user's own `jit` and `vmap` too."""

import itertools

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import kspjax
from kspjax import InputError, Instance, Real, Rule, algorithms, instances, rollout
from kspjax.engine.arrivals.orders import orders_of
from kspjax.engine.arrivals.permuted import Permuted
from kspjax.engine.branch import branches_of
from kspjax.engine.simulation import Simulation

N, ORDERS, KEY = 40, 70, np.array([0, 7], np.uint32)
_VALUES, _WEIGHTS = np.random.default_rng(0).integers(1, [[9], [5]], (2, N))
TIED = Instance(_VALUES, _WEIGHTS, 30)
PICKS = Instance(_VALUES / 8, [1] * N, 3)
ONE_PICK = Instance(_VALUES / 8, [1] * N, 1, features={"prediction": _WEIGHTS / 4})
BUDGETS = instances.chu_beasley(N, budgets=3)
SHIPPED = [
    name
    for name in algorithms.__all__
    if name not in ("lineup", "mixture") and not getattr(getattr(algorithms, name), "matroids", ())
]
SHIPPED.remove("klimm_fractional")  # see tests/fractional
SHIPPED.remove("lueker")  # which has no default distribution
FOR_ONE_PICK = "bruss", "gilbert_mosteller", "learned_dynkin"
QUICK = "virtual", "klimm", "bruss"
pytestmark = pytest.mark.usefixtures("x64")


@pytest.fixture
def x64():
    with jax.enable_x64(True):
        yield


def over_orders(rule, instance, orders, keys, **options):
    return jax.jit(jax.vmap(lambda *own: rollout(rule, instance, *own, **options)))(orders, keys)


def assert_as_evaluated(rule, instance):
    """Each order's value, and on some branch each of its decisions."""
    orders, keys = kspjax.random_orders(N, ORDERS, seed=3)
    runs = over_orders(rule, instance, orders, keys)
    (result,) = kspjax.evaluate(rule, instance, orders=ORDERS, seed=3, order_values=True)
    assert np.allclose(runs.mean_value, result.order_values, rtol=1e-14)
    assert np.allclose(runs.value, runs.taken @ instance.values, rtol=1e-14)
    sources = (Permuted(b, [orders_of(N, 3)], False) for b in branches_of([rule], [instance]))
    steps = [
        Simulation(each, ORDERS, detail="steps").run(0, ORDERS).taken[0, 0] for each in sources
    ]
    by_time = np.take_along_axis(np.asarray(runs.taken), np.asarray(orders), 1)
    assert (by_time == np.array(steps)).all(axis=-1).any(axis=0).all()
    assert by_time.any()


@pytest.mark.parametrize(
    "name", [pytest.param(n, marks=[] if n in QUICK else pytest.mark.slow) for n in SHIPPED]
)
def test_it_decides_as_evaluate_does(name):
    rule = getattr(algorithms, name)()
    picks = ONE_PICK if name in FOR_ONE_PICK else PICKS
    assert_as_evaluated(rule, picks if rule.definition.equal_weights else TIED)


@pytest.mark.parametrize("name", ["greedy", "dual_descent", "resolve", "pacer"])
@pytest.mark.slow
def test_it_does_so_under_several_budgets(name):
    assert_as_evaluated(getattr(algorithms, name)(), BUDGETS)


def test_all_orders_give_the_classical_share():
    orders = np.array(list(itertools.permutations(range(7))))
    best = instances.top_k(7, k=1)
    values = jax.vmap(lambda order: rollout(algorithms.virtual(), best, order).value)(orders)
    assert values.mean() == pytest.approx(2 / 7 * sum(1 / i for i in range(2, 7)))


@pytest.mark.parametrize(
    ("make", "points", "instance"),
    [
        (lambda p: algorithms.virtual(sample_fraction=p), [0.1, 0.6], PICKS),
        (lambda p: algorithms.single_ref(reference_rank=p), [1, 3], PICKS),
        (lambda p: algorithms.zhou(min_density=p, max_density=9), [0.5, 4.0], TIED),
        (lambda p: algorithms.klimm(overflow_probability=p), [0.0, 1.0], TIED),
        (lambda p: algorithms.babaioff(classes=1, probabilities=[p, 1 - p]), [0.0, 1.0], TIED),
        (lambda p: kspjax.restrict(algorithms.greedy(), during=(p, 1)), [0.2, 0.7], TIED),
        (lambda p: Rule(lambda _: (), lambda s, item, _: (s, item.value > p)), [2.0, 6.0], TIED),
        (
            lambda p: kspjax.Mixture({"a": algorithms.virtual(sample_fraction=p)}, [1]),
            [0.1, 0.6],
            PICKS,
        ),
    ],
    ids=["real", "integer", "checked", "mixture", "list", "restriction", "closure", "part"],
)
@pytest.mark.slow
def test_vmap_over_parameters_equals_a_loop(make, points, instance):
    def run(point):
        return rollout(make(point), instance, np.arange(N), KEY)

    mapped = jax.jit(jax.vmap(run))(jnp.array(points))
    assert mapped.taken.tolist() == [run(point).taken.tolist() for point in points]
    assert mapped.value[0] != mapped.value[1]


def test_vmap_over_instances_equals_a_loop():
    """One has ties, and `zhou` reads its parameters off each."""
    batch = [TIED, instances.uncorrelated(N), instances.heavy_tailed(N)]
    stack = kspjax.stack_instances(batch)
    for rule in algorithms.zhou(), algorithms.resolve():
        run = jax.jit(jax.vmap(lambda own, rule=rule: rollout(rule, own, np.arange(N), KEY).taken))
        alone = [rollout(rule, each, np.arange(N), KEY).taken.tolist() for each in batch]
        assert run(stack).tolist() == alone
        assert run(stack[::-1]).tolist() == alone[::-1]


@pytest.mark.slow
def test_a_key_draws_each_branch_as_often_as_its_probability():
    never = Rule(lambda problem: (), lambda state, item, problem: (state, False))
    rule, count = kspjax.Mixture({"a": algorithms.greedy(), "b": never}, [0.3, 0.7]), 4000
    keys = jax.vmap(jax.random.key)(jnp.arange(count))
    runs = jax.vmap(lambda key: rollout(rule, TIED, np.arange(N), key))(keys)
    assert abs((runs.value > 0).mean() - 0.3) < 4 * (0.3 * 0.7 / count) ** 0.5
    assert np.allclose(runs.mean_value, 0.3 * runs.value.max())


@pytest.mark.slow
def test_the_mean_value_has_a_gradient_in_the_probabilities():
    def mean_value(p):
        return rollout(algorithms.klimm(overflow_probability=p), TIED, np.arange(N), KEY).mean_value

    assert jax.grad(mean_value)(0.5) == pytest.approx(mean_value(1.0) - mean_value(0.0))


def test_without_64_bits_the_error_says_how_to_get_them():
    with jax.enable_x64(False), pytest.raises(InputError, match='"jax_enable_x64", True'):
        rollout(algorithms.greedy(), TIED, np.arange(N))


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"algorithm": algorithms.klimm()}, "give a key"),
        ({"algorithm": algorithms.patient()}, "give a key"),
        ({"algorithm": algorithms.bruss(), "instance": ONE_PICK}, "give a key"),
        ({"algorithm": algorithms.virtual()}, "needs equal weights"),
        ({"order": np.zeros(N, int)}, "lacks item 1"),
        ({"order": np.arange(N) - 1}, f"lacks item {N - 1}"),
        ({"order": np.arange(N - 1)}, "each of the 40 items"),
        ({"order": np.arange(N) * 1.0}, "whole numbers"),
        ({"order": np.tile(np.arange(N), (2, 1))}, "jax.vmap"),
        ({"key": 3}, "jax.random.key"),
        ({"key": np.stack([KEY, KEY])}, "jax.vmap"),
        ({"instance": [TIED, TIED]}, "stack_instances"),
        ({"instance": kspjax.stack_instances([TIED, TIED])}, "jax.vmap"),
    ],
)
def test_a_mistake_is_named(changes, words):
    given = {"algorithm": algorithms.greedy(), "instance": TIED, "order": np.arange(N)}
    with pytest.raises(InputError, match=words):
        rollout(**given | changes)


@pytest.mark.parametrize("other", [PICKS, BUDGETS, instances.uncorrelated(N + 1), "text"])
def test_only_instances_of_one_size_are_stacked(other):
    with pytest.raises(InputError, match=r"one size|a list of"):
        kspjax.stack_instances([TIED, other])


@kspjax.algorithm({"place": Real(1, 9)})
def too_deep(place=1.0):
    def step(best, item, problem):
        return best.add(item), item.value_key > best.at(place).key

    return Rule(lambda problem: kspjax.best_values(problem, places=2), step)


def test_a_mistake_that_only_the_numbers_show_is_nan_when_compiled():
    def value(place, order):
        return rollout(too_deep(place=place), TIED, order).value

    listed, compiled = np.arange(N), jax.jit(value)
    assert compiled(2.0, listed) == value(2.0, listed) > 0
    for wrong in (3.0, listed), (0.0, listed), (2.0, listed.clip(1)), (2.0, listed - N):
        assert np.isnan(compiled(*wrong))
        with pytest.raises(InputError):
            value(*wrong)


@pytest.mark.parametrize("option", ["during", "weight_limit"])
def test_so_is_a_restriction_outside_its_range(option):
    def value(number):
        given = {option: (number, 1) if option == "during" else number}
        return rollout(kspjax.restrict(algorithms.greedy(), **given), TIED, np.arange(N)).value

    values = jax.vmap(value)(jnp.array([0.5, -0.5, np.nan]))
    assert values[0] == value(0.5) and np.isnan(values[1:]).all()


def test_so_is_an_index_outside_its_stack_or_its_instance():
    stack, listed = kspjax.stack_instances([TIED, TIED]), np.arange(N)
    value = jax.jit(lambda index, order: rollout(algorithms.greedy(), stack[index], order).value)
    assert value(1, listed) == value(-1, listed) > 0
    assert np.isnan(value(2, listed)) and np.isnan(value(0, listed + 2**32))


def test_a_traced_float32_is_refused_since_it_cannot_count_as_it_prints():
    with pytest.raises(InputError, match="must be a float64"):
        jax.jit(lambda p: rollout(algorithms.virtual(sample_fraction=p), PICKS, np.arange(N)))(
            np.float32(0.7)
        )


def test_a_rule_may_close_over_a_traced_key():
    def takes(key):
        def step(state, item, problem):
            return state, jax.random.bernoulli(jax.random.fold_in(key, item.time))

        return rollout(Rule(lambda problem: (), step), TIED, np.arange(N)).taken

    first, second = jax.vmap(takes)(jax.random.split(jax.random.key(0)))
    assert first.tolist() != second.tolist()


def test_order_values_have_the_mean_and_are_stored(tmp_path):
    for source in TIED, instances.distribution("uncorrelated", n=8):
        results = kspjax.evaluate(algorithms.greedy(), source, orders=70_000, order_values=True)
        (values,) = (result.order_values for result in results)
        assert len(values) == 70_000 and values.mean() == pytest.approx(results[0].mean_value)
        results.save(tmp_path)
        assert np.array_equal(kspjax.load_results(tmp_path)[0].order_values, values)
