import math

import numpy as np
import pytest

import kspjax
from examples.markup import markup
from kspjax import InputError, Setting, theory, tune
from kspjax.algorithms import babaioff, babaioff_minimax, greedy, optimistic, single_ref, virtual
from kspjax.instances import distribution, top_k, uncorrelated
from kspjax.search.objective import Objective
from kspjax.search.space import Space
from tests import support

N = 300
QUICK = {"steps": 6, "starts": 0, "search_orders": 64, "orders": 2048}


@pytest.mark.parametrize(
    ("start", "k"),
    [
        (virtual(sample_fraction=0.95), 1),
        (optimistic(sample_fraction=0.02), 2),
        pytest.param(single_ref(sample_fraction=0.8, reference_rank=5), 5, marks=pytest.mark.slow),
    ],
    ids=["classical", "optimistic", "single_ref"],
)
def test_the_gradient_alone_climbs_from_a_poor_start_to_the_known_best(start, k):
    found = tune(start, top_k(N, k=k), starts=0, search_orders=2048, orders=50_000)

    def exact_share(parameters):
        return theory.rank_probabilities(start.name, k, N, **parameters).mean()

    best = theory.best_parameters(start.name, k)
    assert exact_share(found.algorithm.parameters) > exact_share(best) - 0.002
    assert found.algorithm.parameters.get("reference_rank") == best.get("reference_rank")
    tuned = found.results[0]
    assert abs(tuned.share - exact_share(tuned.parameters)) < 4 * tuned.stderr / k
    assert tuned.guarantee is None


def test_a_grid_compiles_once_and_matches_the_formula():
    fractions, instance = [0.02, 0.05, 0.37, 0.6, 0.9], top_k(N, k=1)
    with support.compilations() as compiled:
        Objective([instance]).batch_shares([virtual(sample_fraction=f) for f in fractions], 8192, 0)
    assert len(compiled) == 1
    found = tune(virtual(), instance, grid={"sample_fraction": fractions}, search_orders=8192)
    exact = np.array(
        [theory.rank_probabilities("virtual", 1, N, sample_fraction=f)[0] for f in fractions]
    )
    assert np.all(abs(found.grid.share - exact) < 4 * np.sqrt(exact * (1 - exact) / 8192))
    assert found.grid.ties_with_best.tolist() == [False, False, True, False, False]
    assert found.algorithm.parameters == {"sample_fraction": 0.37}


def test_it_says_when_tuning_did_not_help():
    found = tune(virtual(), top_k(N, k=1), grid={"sample_fraction": [0.05, 0.9]}, orders=4096)
    assert not found.helped
    assert found.gain.high < 0


@kspjax.algorithm({"share": kspjax.Real(0, 1)})
def picky(share=0.9):
    """Its parameter is named as the search's own figure is."""
    return kspjax.restrict(virtual(sample_fraction=share), k=1)


@pytest.mark.parametrize("source", [top_k(3, k=1), distribution("top_k", n=3, k=1)], ids=repr)
@pytest.mark.parametrize(("given", "earned"), [(0, 1 / 3), (0.4, 1 / 2)])
def test_the_gain_is_over_the_given_parameters(source, given, earned):
    """Of three items, a sample of one finds the best half the time, and any other a third."""
    found = tune(picky(share=given), source, grid={"share": [0.4, 0.7]}, orders=4096)
    assert found.gain.mean == pytest.approx(1 / 2 - earned, abs=4 / math.sqrt(4096))
    assert found.helped == (given == 0) and found.from_start
    assert found.results[1].parameters == {"share": given}
    assert [step["parameter_share"] for step in found.history] == [0.4, 0.7]
    assert [step["share"] for step in found.history] == found.grid.share.tolist()


def test_a_tuned_file_that_is_tuned_again_gains_nothing(tmp_path):
    search = {"grid": {"sample_fraction": [0.4]}, "search_orders": 64, "orders": 4096}
    first = tune(virtual(sample_fraction=0), top_k(3, k=1), **search)
    kspjax.save_algorithm(first.algorithm, tmp_path / "tuned.yaml")
    again = tune(kspjax.load_algorithm(tmp_path / "tuned.yaml"), top_k(3, k=1), **search)
    assert first.helped and (again.gain.mean, again.helped) == (0, False)
    assert [each.algorithm for each in again.results] == ["virtual_tuned", "virtual_tuned (given)"]


@pytest.mark.slow
def test_a_preset_that_did_not_move_was_not_helped():
    still = {"steps": 1, "optimizer": "adam", "learning_rate": 1e-9}
    found = tune(babaioff_minimax(), uncorrelated(100), **QUICK | still)
    assert found.results[1].algorithm == "babaioff_minimax"
    assert found.algorithm.parameters == babaioff_minimax().parameters
    assert (found.gain.mean, found.helped) == (0, False)


def test_a_users_rule_is_judged_on_held_out_instances_and_fresh_orders():
    instances = [uncorrelated(60, seed=seed) for seed in range(4)]
    found = tune(markup(), instances, seed=5, **QUICK | {"starts": 15})
    (held_out,) = [each for each in instances if each.name in found.held_out]
    tuned, defaults = kspjax.evaluate([found.algorithm, markup()], held_out, orders=2048, seed=5)
    assert found.gain.mean == pytest.approx(tuned.share - defaults.share)
    assert found.gain.low == pytest.approx(tuned.minus(defaults).low)
    assert found.helped


def test_the_worst_objective_serves_the_hardest_instance():
    one, many = top_k(N, k=1), kspjax.Instance(range(N, 2 * N), [1] * N, 1)
    grid = {"grid": {"sample_fraction": [0.1, 1 / math.e]}, "hold_out": 0, "orders": 2048}
    picks = {
        objective: tune(virtual(), [one, many], objective=objective, **grid).algorithm
        for objective in ("mean", "worst")
    }
    assert picks["mean"].parameters["sample_fraction"] == 0.1
    assert picks["worst"].parameters["sample_fraction"] == 1 / math.e


@pytest.mark.slow
def test_every_parameter_of_babaioff_moves_and_shapes_are_looped_over():
    instance, start = top_k(40, k=2), babaioff(classes=2)
    found = tune(start, instance, shapes={"base": [5, 2]}, **QUICK).algorithm
    assert found.parameters["base"] == 2  # the class k = 5 holds no item of weight W/2
    before = start.with_parameters(base=2).resolved(Setting.of(instance)).parameters
    assert all(found.parameters[name] != before[name] for name in babaioff.ranges)
    assert sum(found.parameters["probabilities"]) == pytest.approx(1)


def test_any_vector_is_a_valid_point_and_the_start_is_kept():
    for algorithm, instance in (babaioff(), uncorrelated(20)), (single_ref(), top_k(20, k=7)):
        space, generator = Space.of(algorithm, [instance], None), np.random.default_rng(0)
        start = algorithm.resolved(Setting.of(instance)).parameters
        for name, value in space.values(space.start()).items():
            assert value == pytest.approx(start[name], abs=1e-9)
        for _ in range(50):
            space.at(30 * space.anywhere(generator)).resolved(Setting.of(instance))


@pytest.mark.parametrize(
    ("algorithm", "arguments", "message"),
    [
        (greedy(), {}, "declares no parameters"),
        (babaioff(), {"parameters": ["base"]}, "goes in `shapes`"),
        (babaioff(), {"mode": "grid"}, "one or two parameters"),
        (babaioff(), {"mode": "grid", "parameters": ["probabilities"]}, "spelled out"),
        (babaioff(), {"objective": "best"}, "mean or worst"),
        (babaioff(), {"hold_out": 1}, "hold_out"),
        (babaioff(), {"grid": {"sample_fraction": [2]}}, r"\[0, 1\]"),
        (babaioff(), {"parameters": []}, "one or more names"),
        (babaioff(), {"optimizer": "adam", "learning_rate": 0}, "above 0"),
        (markup(), {"mode": "grid", "shapes": {"markup": [0.1]}}, "not in shapes"),
    ],
)
def test_mistakes_are_named(algorithm, arguments, message):
    with pytest.raises(InputError, match=message):
        tune(algorithm, uncorrelated(20), **arguments)


def test_the_search_sees_the_times_that_it_is_given():
    """With even times, a wait of 0.4 or 0.5 passes one of three items, and the share is 1/2."""
    options = {"grid": {"wait": [0.1, 0.4, 0.5, 0.9]}, "search_orders": 2048, "orders": 2048}
    found = tune(kspjax.algorithms.bruss(), top_k(3, k=1), times="even", hide_n=True, **options)
    assert found.grid.share[1] == found.grid.share[2]
    error = 4 * 0.5 / math.sqrt(2048)
    assert found.grid.share == pytest.approx([1 / 3, 1 / 2, 1 / 2, 1 / 3], abs=error)
    assert "evenly spaced" in " ".join(found.results[0].notes)
    with pytest.raises(InputError, match="uses n"):
        tune(virtual(), top_k(3, k=1), hide_n=True)
