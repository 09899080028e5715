"""What a rule can see besides values and weights."""

import math

import jax.numpy as jnp
import numpy as np
import pytest

import kspjax
from kspjax import InputError, Instance, Rule, Selector, algorithm, algorithms, evaluate, replay
from kspjax.instances import equal_weights, top_k, with_predictions
from tests.references.secretary import learned_dynkin

TABLE = Instance(
    [5, 8, 2, 9], [1, 1, 1, 1], 4, features={"kind": [0, 1, 0, 1], "size": [3, 1, 2, 4]}
)


def deciding(decide, **declared):
    return algorithm(**declared)(
        lambda: Rule(lambda p: (), lambda s, item, p: (s, decide(item, p)))
    )()


def second_largest(item, problem):
    return item.features["size"] == problem.announced["size"][1]


def test_features_follow_their_items_and_are_announced_as_a_set():
    of_a_kind = deciding(lambda item, problem: item.features["kind"] == 1, features=["kind"])
    rules = [of_a_kind, deciding(second_largest, announced=["size"])]
    shorter = Instance([1, 7, 3], [1, 1, 1], 3, features={"kind": [1, 0, 0], "size": [-1, -2, -3]})
    results = evaluate(rules, [TABLE, shorter], orders=64)
    assert [result.mean_value for result in results] == [17, 5, 1, 7]
    assert TABLE.digest != TABLE.with_features({"kind": [1, 1, 0, 1]}).digest


def test_a_selector_takes_features_and_keeps_them(tmp_path):
    rule = deciding(second_largest, announced=["size"])
    selector = Selector(rule, 4, 4, announced={"size": [1, 2, 3, 4]})
    assert not selector.offer(8, 1, features={"size": 1})
    for features, message in ({}, "'size', which is missing"), ({"size": 1}, "still to come"):
        with pytest.raises(InputError, match=message):
            selector.offer(8, 1, features=features)
    selector.save(tmp_path / "state.jsonl")
    loaded = Selector.load(tmp_path / "state.jsonl", rule)
    assert loaded.offers == 1 and loaded.offer(5, 1, features={"size": 3})
    with pytest.raises(InputError, match="give announced="):
        Selector(rule, 4, 4)


@pytest.mark.parametrize(
    ("rule", "message"),
    [
        (deciding(second_largest), r"features=\['size'\]"),
        (deciding(second_largest, features=["size"]), r"announced=\['size'\]"),
        (
            deciding(second_largest, features="age"),
            r"'age', which instance lacks \(it has kind, size",
        ),
        (algorithms.bruss(), "picks one item, but 4 fit"),
    ],
)
def test_a_misuse_is_named(rule, message):
    with pytest.raises(InputError, match=message):
        evaluate(rule, TABLE)


@pytest.mark.parametrize("column", [[1, 2], [1, 2, math.nan], ["a", "b", 3], [[1], [2], [3]]])
def test_a_bad_feature_is_refused(column):
    with pytest.raises(InputError, match="the feature 'x'"):
        Instance([1, 2, 3], [1, 1, 1], 1, features={"x": column})


def test_learned_dynkin_decides_as_plain_python_does():
    generator, found = np.random.default_rng(0), set()
    for _ in range(60):
        values, times = generator.permutation(99)[:8] + 1, np.sort(generator.random(8))
        predictions = values * generator.uniform(0.3, 1.75, 8)
        instance = Instance(values, [1] * 8, 1, features={"prediction": predictions}, elapsed=times)
        taken = np.flatnonzero(replay(algorithms.learned_dynkin(), instance).taken).tolist()
        assert taken == learned_dynkin(values, predictions, times)
        found.add(taken == [predictions.argmax()] if taken else None)
    assert found == {True, False, None}


def test_learned_dynkin_meets_its_published_bound():
    batch = [with_predictions(equal_weights(40, k=1), error) for error in (0, 0.2, 0.6, 3)]
    # If the first item with the top prediction were taken, the precious one would hardly ever be.
    batch.append(Instance([1e9] + [1] * 39, [1] * 40, 1, features={"prediction": [1] * 40}))
    results = evaluate(algorithms.learned_dynkin(), batch)
    assert results[0].share == results[0].guarantee == 1
    assert results[-1].guarantee == 1 / 0.215
    assert all(result.share_high >= 1 / result.guarantee for result in results)


def best_choice_by_bruss(n, wait=1 / math.e):
    """The best comes at a time x > wait, and the best of any before it came before `wait`."""
    x = np.linspace(wait, 1, 200_001)
    nobody_before = (1 - x) ** (n - 1)
    return np.trapezoid(nobody_before + (1 - nobody_before) * wait / x, x)


def test_bruss_gives_the_published_figures_without_n():
    assert best_choice_by_bruss(2) == pytest.approx(0.4323, abs=5e-5)
    batch = [top_k(n, k=1) for n in (1, 2, 3, 10, 31)]
    for result in evaluate(algorithms.bruss(), batch, orders=200_000, hide_n=True):
        assert abs(result.share - best_choice_by_bruss(result.n)) < 4 * result.stderr
        assert result.share_high > 1 / math.e


def test_even_times_make_it_the_classical_rule():
    rules = [algorithms.bruss(), algorithms.virtual()]
    timed, counted = evaluate(rules, top_k(7, k=1), orders="all", times="even")
    assert timed.share == counted.share and timed.guarantee is None
    with pytest.raises(InputError, match="times=even"):
        evaluate(rules, top_k(7, k=1), orders="all")


@pytest.mark.parametrize(
    "decide",
    [
        lambda item, problem: item.time > problem.first(0.5),
        lambda item, problem: item.time > problem.max_n // 2,
        lambda item, problem: item.time > problem.max_n,
        lambda item, problem: item.time > jnp.ones(problem.max_n).sum(),
    ],
)
def test_a_hidden_n_cannot_be_used(decide):
    with pytest.raises(InputError, match="uses n"):
        evaluate(deciding(decide), TABLE, hide_n=True)
    with pytest.raises(InputError, match="uses n"):
        Selector(deciding(decide), None, 4)


def test_a_selector_draws_the_times_that_a_replay_does():
    instance, rule = equal_weights(12, k=1), algorithms.bruss()
    for seed in range(8):
        selector = Selector(rule, 12, 1, seed)
        live = [selector.offer(value, 1) for value in instance.values]
        assert live == replay(rule, instance, seed=seed).taken.tolist()


def test_without_n_a_selector_goes_by_the_time_and_grows(monkeypatch):
    monkeypatch.setattr("kspjax.live.stream.offers._FIRST_SIZE", 4)
    selector = Selector(algorithms.bruss(), None, 1)
    assert not any(selector.offer(value, 1, elapsed=0.3) for value in (3, 9, 4, 1, 5, 2))
    for elapsed, message in (None, "give each offer its elapsed"), (0.2, "from 0.3 to 1"):
        with pytest.raises(InputError, match=message):
            selector.offer(99, 1, elapsed=elapsed)
    assert [selector.offer(value, 1, elapsed=0.5) for value in (8, 10, 11)] == [False, True, False]


def test_the_contract_covers_features_and_times():
    for rule in algorithms.learned_dynkin(), algorithms.bruss():
        assert "live equals simulated" in kspjax.check_algorithm(rule)


@pytest.mark.parametrize(
    "column", [lambda i: i.features["size"], lambda i: i.elapsed], ids=["feature", "time"]
)
def test_look_ahead_through_a_feature_or_a_time_is_caught(column, monkeypatch):
    """No rule can do it alone, so the engine hands each item the numbers of the next."""
    items = kspjax.engine.arrivals.permuted.Permuted._items

    def leaking(source, index):
        own = items(source, index)
        ahead = {name: np.roll(numbers, -1) for name, numbers in own.features.items()}
        return own._replace(
            features=ahead, elapsed=None if own.elapsed is None else np.roll(own.elapsed, -1)
        )

    monkeypatch.setattr("kspjax.engine.arrivals.permuted.Permuted._items", leaking)
    rule = deciding(lambda item, problem: (column(item) * 40.5) % 1 > 0.4, features=["size"])
    with pytest.raises(InputError, match="no look-ahead"):
        kspjax.check_algorithm(rule)
