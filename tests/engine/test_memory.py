"""A stand-in for a GPU that has room for only so many runs at a time."""

from functools import partial

import jax
import numpy as np
import pytest

from kspjax import InputError, algorithms, evaluate, instances, tune
from kspjax.engine import simulation
from kspjax.engine.runtime import compilation, hardware
from kspjax.engine.xla import memory
from tests import support
from tests.engine.test_invariance import assert_identical

NO_ROOM = "RESOURCE_EXHAUSTED: Out of memory while trying to allocate 4770354232 bytes.\nBuffers:"


class Unfetchable:
    shape = 1, 1, 1

    def __array__(self, *_, **__):
        raise jax.errors.JaxRuntimeError(NO_ROOM)


@pytest.fixture
def small_gpu(monkeypatch):
    """Sets the most runs that fit and where more fail. The list gains the size of each failure."""
    monkeypatch.setattr(hardware, "accelerators", lambda: tuple(jax.local_devices()))
    monkeypatch.setattr(memory, "_FITTED", {})

    def limit(most, stage="dispatch", message=NO_ROOM):
        refused = []

        def compiled(function, program, arguments, device):
            shapes = jax.eval_shape(partial(function, program), *arguments)
            runs = shapes.by_order["value"].size if hasattr(shapes, "by_order") else 0
            if runs <= most:
                return compilation.compiled(function, program, arguments, device)
            refused.append(runs)
            if stage == "compile":
                raise jax.errors.JaxRuntimeError(message)

            def run(*_):
                if stage == "dispatch":
                    raise ValueError(message)
                return jax.tree.map(lambda _: Unfetchable(), shapes)

            return run

        monkeypatch.setattr(simulation, "compiled", compiled)
        return refused

    return limit


@pytest.mark.parametrize("stage", ["compile", "dispatch", "fetch"])
@pytest.mark.parametrize("fresh", [False, True])
@pytest.mark.slow
def test_the_batch_is_halved_and_the_results_stay(small_gpu, stage, fresh, caplog):
    source = instances.uncorrelated(40)
    source = instances.distribution("uncorrelated", n=12) if fresh else source
    (expected,) = evaluate(algorithms.greedy(), source, orders=301, device="cpu")
    refused = small_gpu(50, stage)
    (found,) = evaluate(algorithms.greedy(), source, orders=301, device="gpu")
    assert refused and "half the batch" in caplog.text
    assert found.row() == expected.row()
    assert np.array_equal(found.item_probabilities, expected.item_probabilities)

    refused.clear()
    evaluate(algorithms.greedy(), source, orders=301, device="gpu")
    assert not refused


@pytest.mark.parametrize("fresh", [False, True])
def test_an_order_that_does_not_fit_is_refused_with_the_cure(small_gpu, fresh):
    source = instances.distribution("uncorrelated", n=12) if fresh else instances.uncorrelated(40)
    refused = small_gpu(0)
    with pytest.raises(InputError, match=r"smallest batch of greedy.*device=cpu.*bytes\.$"):
        evaluate(algorithms.greedy(), source, orders=4, device="gpu")
    assert min(refused) == 1


def test_another_error_is_not_taken_for_a_lack_of_memory(small_gpu):
    refused = small_gpu(0, "compile", "INTERNAL: no kernel image")
    with pytest.raises(jax.errors.JaxRuntimeError, match="no kernel"):
        evaluate(algorithms.greedy(), instances.uncorrelated(40), orders=64, device="gpu")
    assert len(refused) == 1


def test_a_full_gpu_is_not_said_to_lack_float64(monkeypatch):
    monkeypatch.setattr(jax, "device_put", lambda *_: np.asarray(Unfetchable()))
    with pytest.raises(InputError, match="other programs hold the memory"):
        hardware._has_float64(jax.local_devices()[0])


def test_progress_adds_up_to_one_after_a_failure_halfway(monkeypatch):
    monkeypatch.setattr(memory, "_FITTED", {})
    offers, parts = instances.uncorrelated(40), []
    (planned,) = support.simulations([algorithms.greedy()], [offers], 512, chunk_size=128)
    original = simulation.Simulation.arguments

    def failing(self, corner, stop, chunk, device):
        if corner[2] and chunk == planned.chunk:
            raise jax.errors.JaxRuntimeError(NO_ROOM)
        return original(self, corner, stop, chunk, device)

    monkeypatch.setattr(simulation.Simulation, "arguments", failing)
    planned.run(0, 512, parts.append)
    assert memory._FITTED and sum(parts) == pytest.approx(1)


@pytest.mark.parametrize(
    ("rule", "offers", "options"),
    [
        (algorithms.virtual(), instances.equal_weights(2000, k=2), {"orders": 700}),
        (algorithms.virtual(), instances.equal_weights(6, k=2), {"orders": "all"}),
        (
            algorithms.greedy(),
            [instances.uncorrelated(n) for n in (40, 41, 42)],
            {"orders": 70_000},
        ),
    ],
    ids=["shortlist", "all orders", "two rounds of several instances"],
)
@pytest.mark.slow
def test_every_kind_of_run_survives(small_gpu, rule, offers, options):
    expected = evaluate(rule, offers, device="cpu", **options)
    refused = small_gpu(100 if options["orders"] != 70_000 else 20_000)
    for found, own in zip(evaluate(rule, offers, device="gpu", **options), expected, strict=True):
        assert_identical(found, own)
    assert refused


@pytest.mark.slow
def test_a_search_survives(small_gpu):
    def tuned(device):
        effort = {"steps": 1, "starts": 3, "population": 4, "search_orders": 64, "orders": 64}
        return tune(algorithms.dual_descent(), instances.uncorrelated(20), device=device, **effort)

    expected, refused = tuned("cpu"), small_gpu(100)
    assert tuned("gpu").history == expected.history and refused
