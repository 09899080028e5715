"""What a run finds out about a user's rule without being asked to check it."""

import operator

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from jax import lax

import kspjax
from kspjax import InputError, Instance, Key, Real, Rule, Selector, Shortlist, algorithm, evaluate
from kspjax.instances import equal_weights

FIVE = Instance([1, 2, 3, 4, 5], [1] * 5, 5)
OUTSIDE = {"bar": 0.0}
TABLE = np.zeros(2000)


def deciding(decide, shortlist=None, **declared):
    def step(state, item, problem):
        return state, decide(item, problem)

    return algorithm(**declared)(lambda: Rule(lambda problem: (), step, shortlist=shortlist))()


@jax.jit
def above_the_bar(value):
    return value > OUTSIDE["bar"]


@pytest.mark.parametrize(
    "decide",
    [
        lambda item, problem: item.value > OUTSIDE["bar"],
        lambda item, problem: item.value > jnp.asarray(TABLE)[1000 + item.time],
        lambda item, problem: above_the_bar(item.value),
    ],
    ids=["number", "array", "jit"],
)
def test_outside_data_is_read_afresh(decide):
    rule = deciding(decide)
    for bar, total in (0.5, 15), (3.5, 9):
        OUTSIDE["bar"], TABLE[900:1100] = bar, bar
        assert evaluate(rule, FIVE, orders=64)[0].mean_value == total
        selector = Selector(rule, 5, 5)
        assert sum(value for value in range(1, 6) if selector.offer(value, 1)) == total


@pytest.mark.parametrize(
    "compare", [operator.eq, operator.ne, operator.lt, operator.le, operator.gt, operator.ge]
)
def test_keys_compare_as_their_ranks_do_and_only_with_keys(compare):
    low, high = (Key(jnp.int32(code), "value") for code in (2, 4))
    for a, b in (2, 2), (2, 4), (4, 2):
        assert compare(*(low if code == 2 else high for code in (a, b))) == compare(a, b)
    for other in 3, np.float64(3), jnp.ones(()), Key.lowest("density"):
        for pair in (low, other), (other, low):
            with pytest.raises(InputError, match="can only be compared with a key"):
                compare(*pair)


@pytest.mark.parametrize(
    ("decide", "cure"),
    [
        (lambda i, p: jnp.maximum(i.value_key, i.value_key) > 0, "kspjax.where"),
        (lambda i, p: max(i.value_key, Key.lowest()) > Key.lowest(), "kspjax.where"),
        (lambda i, p: kspjax.where(True, i.value_key, 0) > Key.lowest(), "Key.lowest"),
        (lambda i, p: i.value_key - 1 > 0, "item.value"),
        (lambda i, p: lax.fori_loop(0, 3, lambda _, a: a ^ p.coins.flip(0.5), False), "repeat one"),
        (lambda i, p: jax.vmap(lambda _: p.coins.uniform())(jnp.ones(3)).sum() > 1, "repeat one"),
        (lambda i, p: p.coins.flip(jnp.full(3, 0.5)).any(), "one probability"),
        (lambda i, p: p.coins.binomial(100 * p.n, 0.5) > 200, "from 0 to n trials"),
        (lambda i, p: i.value > np.random.default_rng().random(), "problem.coins"),
        (lambda i, p: (p.n > 10**6) & (jax.tree.leaves(i.value_key)[0] > 9), "inside of a key"),
    ],
)
def test_a_misuse_raises_with_its_cure(decide, cure):
    with pytest.raises(InputError, match=cure):
        evaluate(deciding(decide), FIVE, orders=64)


def test_prepare_has_no_coins():
    rule = Rule(lambda p: (), lambda s, i, p: (s, p.prepared), lambda p: p.coins.flip(0.5))
    with pytest.raises(InputError, match="draw in init"):
        evaluate(algorithm()(lambda: rule), FIVE)


def test_a_false_shortlist_is_caught():
    rule = deciding(lambda item, problem: True, Shortlist(0.5), equal_weights=True)
    with pytest.raises(InputError, match="shortlist holds"):
        evaluate(rule, equal_weights(500, k=2))


def test_a_false_rank_only_gets_no_worst_case():
    rule = deciding(lambda item, problem: item.value > 0.5, rank_only=True)
    (result,) = evaluate(rule, kspjax.instances.top_k(50, k=3), orders=64)
    assert (result.share, result.worst_case_share) == (1, None)
    assert "is declared rank_only but reads values" in result.notes[-1]
    with pytest.raises(InputError, match="declarations hold: it reads values"):
        kspjax.check_algorithm(rule)


@pytest.mark.parametrize(
    ("read", "is_hindsight"),
    [(lambda instance: instance.values.max(), True), (lambda instance: instance.capacity, False)],
)
def test_undeclared_hindsight_is_flagged(read, is_hindsight):
    @algorithm({"bar": Real(0, 9)}, automatic=lambda _, setting: {"bar": read(setting.instance)})
    def above(bar=None):
        return Rule(lambda problem: (), lambda state, item, problem: (state, item.value >= bar))

    found, told = evaluate([above(), above(bar=5)], FIVE, orders=64)
    assert (found.mean_value, found.hindsight, told.hindsight) == (5, is_hindsight, False)
    with pytest.raises(InputError, match="reads its bar off the instance"):
        Selector(above(), 5, 5)
    assert Selector(above(bar=5), 5, 5).offer(5, 1)


def test_an_automatic_static_parameter_reaches_the_rule():
    @algorithm(automatic=lambda _, setting: {"skipped": setting.n - 1})
    def last(skipped=None):
        return Rule(lambda problem: (), lambda state, item, problem: (state, item.time >= skipped))

    assert kspjax.replay(last(), FIVE).value == 5
    results = evaluate(last(), [Instance([1] * n, [1] * n, n) for n in (5, 4)], orders=64)
    assert [result.mean_value for result in results] == [1, 1]
