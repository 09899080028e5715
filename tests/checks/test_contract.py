"""Every built-in rule keeps the contract, and each check catches a rule that breaks it."""

import dataclasses
import functools
import itertools

import jax
import jax.numpy as jnp
import pytest

from kspjax import InputError, Real, Rule, Shortlist, algorithm, algorithms, check_algorithm
from kspjax.core.algorithm import Algorithm
from tests import support


@pytest.mark.slow
@pytest.mark.parametrize("rule", algorithms.lineup(), ids=lambda rule: rule.name)
def test_built_in_rules_keep_the_contract(rule):
    required = {"within capacity", "no look-ahead", "jit equals eager", "one trace"}
    assert set(check_algorithm(rule)) >= required | {"lowers for CUDA"}


def stateless(decide, **more):
    return Rule(lambda problem: (), lambda state, item, problem: (state, decide(item)), **more)


@algorithm()
def reads_ranks():
    return stateless(lambda item: item.value_key._code > 30)


def _mean_value(given, setting):
    return {"bar": 5 if setting.instance is None else setting.instance.values.mean()}


@algorithm({"bar": Real(0, 1e9)}, automatic=_mean_value)
def reads_the_instance(bar=None):
    return stateless(lambda item: item.value > bar)


@algorithm()
def counts_in_python():
    calls = itertools.count()
    return stateless(lambda item: item.value > next(calls) % 12)


@algorithm()
def calls_back():
    def decide(item):
        answer = jax.ShapeDtypeStruct((), bool)
        return jax.pure_callback(lambda v: v > 5, answer, item.value, vmap_method="expand_dims")

    return stateless(decide)


@algorithm(equal_weights=True)
def promises_a_shortlist():
    return stateless(lambda item: True, shortlist=Shortlist(0.5))


@algorithm()
def counts_in_units():
    return stateless(lambda item: item.units < 50)


@pytest.mark.parametrize(
    ("broken", "check"),
    [
        (reads_ranks, "no look-ahead"),
        (reads_the_instance, "declarations hold"),
        (counts_in_python, "jit equals eager"),
        (calls_back, "lowers for CUDA"),
        (promises_a_shortlist, "shortlist holds"),
        (counts_in_units, "live equals simulated"),
    ],
    ids=lambda each: getattr(each, "__name__", ""),
)
def test_a_broken_rule_is_caught(broken, check):
    with pytest.raises(InputError, match=f"(?s){broken.__name__} breaks the contract.*- {check}: "):
        check_algorithm(broken())


def test_an_engine_that_overfills_is_caught(monkeypatch):
    """No rule can overfill the knapsack by itself, so here the engine is what is broken."""
    support.lift_the_capacity(monkeypatch)
    takes_all = algorithm()(lambda: stateless(lambda item: True))
    with pytest.raises(InputError, match="within capacity: it packed a weight of"):
        check_algorithm(takes_all())


def test_parameters_that_are_compiled_in_are_caught(monkeypatch):
    structure = Algorithm.structure.fget
    anew = functools.cache(lambda rule: dataclasses.replace(rule.definition))
    changed = property(lambda rule: structure(rule)._replace(definition=anew(rule)))
    monkeypatch.setattr(Algorithm, "structure", changed)
    with pytest.raises(InputError, match="one trace: "):
        check_algorithm(reads_the_instance(bar=5))


@pytest.mark.parametrize(
    ("step", "message"),
    [
        (lambda state, item, problem: True, "must return a pair"),
        (lambda state, item, problem: (state, item.value), "must be one boolean"),
        (lambda state, item, problem: (jnp.zeros(2), True), "must keep the shape of its state"),
    ],
)
def test_a_malformed_step_is_named(step, message):
    with pytest.raises(InputError, match=message):
        check_algorithm(algorithm()(lambda: Rule(lambda problem: 0.0, step))())
