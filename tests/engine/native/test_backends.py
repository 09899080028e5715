"""Both back ends make the same decisions, and XLA takes over what native code cannot run."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import kspjax
from kspjax import InputError, Instance, Rule, Selector, algorithms, evaluate, instances
from kspjax.engine.inspection.trace import Shapes
from kspjax.engine.native import chunk, machine
from kspjax.engine.native.executable import Executable, compile_function
from kspjax.engine.runtime import hardware
from kspjax.engine.runtime.backends import recording_backends, use_backend
from tests import support

OTHERS = [algorithms.pacer(), algorithms.bruss(), algorithms.learned_dynkin()]
OTHERS += [algorithms.gilbert_mosteller(), algorithms.babaioff_minimax()]
QUICK = "virtual", "albers", "patient", "pacer"
SHIPPED = [
    pytest.param(rule, id=rule.name, marks=() if rule.name in QUICK else pytest.mark.slow)
    for rule in [*algorithms.lineup(), *OTHERS]
]


def with_ties(rule, n):
    generator = np.random.default_rng(n)
    values = generator.integers(0, 30, n)
    if not rule.definition.equal_weights:
        return Instance(values, generator.integers(0, 40, n), 3 * n)
    picks = 1 if rule in OTHERS else 4
    return Instance(values / 30, [1] * n, picks, features={"prediction": values / 25})


def assert_alike(rule, source, **options):
    (native,), (xla,) = (
        evaluate(rule, source, orders=333, order_values=True, backend=backend, **options)
        for backend in ("native", "xla")
    )
    np.testing.assert_array_equal(native.order_values, xla.order_values)
    np.testing.assert_array_equal(native.item_probabilities, xla.item_probabilities)
    assert native.order_values.std() > 0


@pytest.mark.parametrize("rule", SHIPPED)
def test_every_shipped_rule_decides_alike(rule):
    assert_alike(rule, with_ties(rule, 90))


@pytest.mark.parametrize(
    "rule", [algorithms.albers(), algorithms.dual_descent()], ids=lambda r: r.name
)
@pytest.mark.slow
def test_so_it_does_on_every_kind_of_source(rule):
    weights = np.random.default_rng(0).integers(1, 9, (40, 3))
    assert_alike(rule, with_ties(rule, 20))
    assert_alike(rule, with_ties(rule, 70), shuffle="independent")
    assert_alike(rule, Instance(np.arange(40), weights, [30, 40, 50]))
    assert_alike(rule, instances.distribution("uncorrelated", n=12))
    native, xla = (
        evaluate(rule, with_ties(rule, 5), orders="all", backend=b)[0] for b in ("native", "xla")
    )
    assert native.mean_value == pytest.approx(xla.mean_value, rel=1e-12)


def test_a_processor_with_narrower_vectors_decides_alike(monkeypatch):
    rule = algorithms.virtual()
    (expected,) = evaluate(rule, with_ties(rule, 90), orders=333)
    monkeypatch.setattr(machine, "lanes", lambda: 4)
    assert evaluate(rule, with_ties(rule, 90), orders=333)[0] == expected


def test_items_that_are_read_ahead_arrive_alike(monkeypatch):
    monkeypatch.setattr(chunk, "_CACHED_ITEMS", 0)
    own_copy = kspjax.algorithm()(lambda: algorithms.albers())()  # for which no code is cached
    assert_alike(own_copy, with_ties(own_copy, 90))


def test_a_small_state_runs_in_lanes_and_arrays_take_turns():
    def lanes(rule, instance):
        return support.simulations([rule], [instance], 64)[0].program.lanes

    assert lanes(algorithms.virtual(), instances.equal_weights(200, k=9)) >= 8
    assert lanes(algorithms.virtual(), instances.equal_weights(200, k=99)) == 1
    assert lanes(algorithms.resolve(), instances.uncorrelated(200)) == 1


def above_the_median(middle):
    def step(last, item, problem):
        return jnp.append(last[1:], item.value), item.value > middle(last)

    return kspjax.algorithm()(lambda: Rule(lambda problem: jnp.zeros(3), step))()


SORTING = above_the_median(lambda last: jnp.sort(last)[1])
WITHOUT_A_SORT = above_the_median(lambda last: last.sum() - last.max() - last.min())


def test_xla_takes_over_what_the_generator_does_not_know():
    offers = instances.uncorrelated(40)
    with recording_backends() as used:
        found, expected = (evaluate(r, offers, orders=200)[0] for r in (SORTING, WITHOUT_A_SORT))
    assert found.mean_value == expected.mean_value
    assert {backend: "sort" in reason for backend, reason in used} == {"xla": True, "native": False}
    with pytest.raises(InputError, match=r"backend=native cannot run.*the primitive sort"):
        evaluate(SORTING, offers, orders=200, backend="native")


def test_so_it_does_live():
    offers = instances.uncorrelated(30)
    found, expected = (Selector(rule, 30, offers.capacity) for rule in (SORTING, WITHOUT_A_SORT))
    for value, weight in zip(offers.values.tolist(), offers.weights.tolist(), strict=True):
        assert found.bid(value) == expected.bid(value)
        assert found.offer(value, weight) == expected.offer(value, weight)
    assert found.value > 0
    with use_backend("native"), pytest.raises(InputError, match="the primitive sort"):
        Selector(SORTING, 30, offers.capacity)


def test_tables_that_need_xla_leave_the_scan_to_native_code():
    def step(state, item, problem):
        return state, item.time == problem.prepared[0]

    rule = Rule(lambda problem: (), step, lambda problem: jnp.sort(problem.n - jnp.arange(1, 4)))
    offers = Instance([1] * 10, [1] * 10, 3)
    assert evaluate(rule, offers, orders=20, backend="native")[0].mean_value == 1


def test_tables_that_hold_a_jax_key_are_refused():
    rule = Rule(lambda problem: (), lambda state, *_: (state, True), lambda _: jax.random.key(0))
    with pytest.raises(InputError, match="returns a JAX key"):
        evaluate(rule, instances.uncorrelated(10), orders=20)


def test_native_code_is_refused_where_it_cannot_run(monkeypatch):
    rule, offers = algorithms.greedy(), instances.uncorrelated(40)
    with jax.disable_jit(), pytest.raises(InputError, match="disable_jit"):
        evaluate(rule, offers, backend="native")
    monkeypatch.setattr(hardware, "accelerators", lambda: tuple(jax.local_devices()))
    with pytest.raises(InputError, match="native code is for the CPU"):
        evaluate(rule, offers, backend="native", device="gpu")


def test_code_refuses_arrays_that_it_was_not_compiled_for():
    example = np.zeros(4), np.ones(4)
    shapes = Shapes.of(example)
    add_to = Executable(compile_function(lambda x, y: (x + y, ()), shapes, in_place=True), shapes)
    read_only = np.frombuffer(bytes(32))
    for wrong in np.zeros(3), np.zeros(4, np.float32), np.zeros(8)[::2], read_only, example[1]:
        with pytest.raises(TypeError):
            add_to(wrong, example[1])
    add_to(*example)
    assert example[0].tolist() == [1] * 4
