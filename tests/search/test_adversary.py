import math

import numpy as np
import pytest

import kspjax
from kspjax import find_worst, minimax, theory
from kspjax.algorithms import (
    babaioff,
    babaioff_minimax,
    kesselheim,
    learned_dynkin,
    optimistic,
    patient,
    virtual,
)
from kspjax.instances import equal_items, heavy_decoys, uncorrelated
from kspjax.instances.designs import CAPACITY, Kind, build, lengthened
from kspjax.instances.predictions import largest_error
from kspjax.offline import solve
from kspjax.search.hard_instances.breeding import Breeder
from kspjax.search.hard_instances.terms import Terms, terms_for

SMALL = {"small_n": 0, "restarts": 1, "generations": 12, "population": 24, "orders": 100_000}
TINY = {"restarts": 1, "generations": 1, "population": 4, "search_orders": 256, "orders": 20_000}
TINY |= {"small_n": 0}


def test_it_finds_the_worst_case_that_the_formulas_give_and_no_worse():
    worst = find_worst(optimistic(), n=40, k=3, **SMALL).result
    exact = theory.worst_case_share(theory.rank_probabilities("optimistic", 3, 40))
    error = 4 * worst.stderr / worst.opt
    assert exact - error < worst.share < exact + 0.01


@pytest.mark.slow
def test_random_starts_come_close_to_a_tight_guarantee_and_are_confirmed_on_fresh_orders():
    worst = find_worst(kesselheim(), n=60, seed=3, library=False, **SMALL)
    assert worst.result.ratio_high > 7.8
    assert worst.result.ratio_low < worst.result.guarantee
    assert worst.result.opt == worst.result.opt_upper
    assert kspjax.evaluate(kesselheim(), worst.instance, orders=100_000, seed=3)[0] == worst.result


@pytest.mark.slow
def test_it_breaks_the_literal_text():
    worst = find_worst(babaioff(heavy_items="veto", classes=2), n=90, **TINY)
    assert worst.result.ratio_low > 10 * math.e


@pytest.mark.parametrize("terms", [Terms(30), Terms(30, None, ("prediction", "team"), 3, 0.25)])
def test_every_bred_design_keeps_the_terms(terms):
    breeder = Breeder(terms, seed=0)
    design = breeder.design()
    for _ in range(300):
        design = breeder.child(design, breeder.design())
        instance = terms.instance(design)
        assert (instance.n, len(instance.budgets)) == (30, terms.budgets)
        assert np.all(instance.weights <= instance.capacity)
        assert instance.values.max() > 0
        assert tuple(instance.features) == terms.features
        assert not terms.features or largest_error(instance) <= 0.25


def test_a_design_keeps_its_optimum_when_padded_or_split_finer():
    design = Kind(1, 1, CAPACITY // 2), Kind(20, 0.01, CAPACITY // 40), Kind(1, 1e-4, CAPACITY)
    for longer in lengthened(design, 40, 400):
        instance = build(longer, 400, None)
        assert solve(instance).value / instance.values.max() == pytest.approx(1.2, rel=1e-3)


def test_a_short_find_is_carried_up_to_n():
    """The classical rule's worst case is its chance of the best item."""
    worst = find_worst(virtual(), n=1000, k=1, **TINY)
    assert {step["n"] for step in worst.history} == {64, 200, 1000}
    assert worst.result.n == 1000
    assert worst.result.share == pytest.approx(
        0.3682, abs=4 * worst.result.stderr / worst.result.opt
    )


def test_it_attacks_predictions_as_far_as_it_may():
    worst = find_worst(learned_dynkin(), n=32, max_error=0.2, **SMALL | {"generations": 30})
    assert largest_error(worst.instance) <= 0.2
    assert 0.8 / 1.2 <= worst.result.share < 0.75


def test_further_budgets_cost_a_rule_on_the_reduction():
    """With a giant in each of five budgets it can take only one."""
    worst = find_worst(patient(caution=1), n=32, budgets=5, **TINY)
    assert worst.instance.weights.shape == (32, 5)
    assert worst.result.reduced and worst.result.ratio_low > 5


@pytest.mark.parametrize(
    ("rule", "arguments", "message"),
    [
        (virtual(), {"budgets": 2}, "takes one budget"),
        (kesselheim(), {"budgets": 0}, "budgets"),
        (kesselheim(), {"max_error": 0.1}, "reads no prediction"),
        (learned_dynkin(), {"max_error": -1}, "max_error"),
        (learned_dynkin(), {"k": 2}, "picks one item"),
        (kesselheim(), {"k": 5}, "k has no effect, since kesselheim is no k-secretary rule"),
    ],
)
def test_terms_that_do_not_suit_the_rule_are_refused(rule, arguments, message):
    with pytest.raises(kspjax.InputError, match=message):
        find_worst(rule, n=20, **arguments)


def test_the_default_picks_suit_any_n():
    assert [terms_for(rule, 2).k for rule in (virtual(), learned_dynkin())] == [2, 1]


@pytest.mark.slow
def test_a_floor_stops_minimax_where_it_binds():
    """On equal values the classical rule earns all but its sample, and its best sample is 1/e."""
    alike = kspjax.Instance([1] * 40, [1] * 40, 1)
    settings = {"n": 40, "k": 1, "rounds": 1, "restarts": 1, "generations": 1, "orders": 4096}
    settings |= {"small_n": 0}
    found = minimax(virtual(sample_fraction=0.08), [alike], floor=0.78, steps=15, **settings)
    assert 0.15 <= found.algorithm.parameters["sample_fraction"] < 0.25
    assert found.ordinary_share > 0.76
    with pytest.raises(kspjax.InputError, match="no round reached the floor"):
        minimax(virtual(), [alike], floor=0.99, steps=1, **settings)


@pytest.mark.slow
def test_minimax_finds_the_classical_rule():
    found = minimax(
        virtual(sample_fraction=0.8), n=40, k=1, rounds=2, restarts=1, generations=3, orders=50_000
    )
    fraction = found.algorithm.parameters["sample_fraction"]
    assert theory.rank_probabilities("virtual", 1, 40, sample_fraction=fraction)[0] > 0.37
    assert found.history[0]["ratio"] > 4 > 2.8 > found.worst.result.ratio
    assert found.worst.result.guarantee is None
    assert found.worst.covered == [*range(1, 25), 40]


def test_the_preset_stays_below_ten_where_the_papers_parameters_do_not():
    hard = [
        *(equal_items(500, m=m) for m in (1, 2, 3, 8, 26, 80)),
        heavy_decoys(500),
        uncorrelated(500),
    ]
    results = kspjax.evaluate(babaioff_minimax(), hard, orders=8192)
    assert max(result.ratio_high for result in results) < 10
    assert {result.guarantee for result in results} == {None}
