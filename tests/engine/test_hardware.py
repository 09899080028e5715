"""The plan for accelerators, with CPU devices that stand in for them."""

import threading
from types import SimpleNamespace

import jax
import pytest

from kspjax import InputError, Instance, algorithms, evaluate, instances, replay
from kspjax.engine import simulation
from kspjax.engine.runtime import hardware
from tests import support
from tests.engine.test_invariance import assert_identical, run_python

A100 = 60 << 30


@pytest.fixture
def plans(monkeypatch):
    """The CPU passes for a GPU. The list gains, for each chunk, whether it was planned for one."""
    seen, compiled = [], simulation.compiled

    def recording(function, program, *others):
        seen.append(not program.is_native)
        return compiled(function, program, *others)

    monkeypatch.setattr(hardware, "accelerators", lambda: tuple(jax.local_devices()))
    monkeypatch.setattr(simulation, "compiled", recording)
    return seen


@pytest.mark.slow
def test_the_choice_of_a_device(plans):
    rule, offers = algorithms.greedy(), instances.uncorrelated(40)

    def on_gpu(orders, **options):
        plans.clear()
        (result,) = evaluate(rule, offers, orders=orders, **options)
        (answer,) = set(plans)
        return answer, any("ran on the CPU" in note for note in result.notes)

    assert on_gpu(2048) == on_gpu(100, device="gpu") == (True, False)
    assert on_gpu(2048, device="cpu") == (False, False)
    assert on_gpu(100) == (False, True)
    plans.clear()
    with hardware.use_device("gpu"):
        replay(rule, offers)
    assert plans == [False]


@pytest.mark.parametrize(
    ("device", "words"), [("gpu", "finds no GPU"), ("tpu", "auto"), (False, "auto")]
)
def test_a_device_that_is_not_there_is_refused(monkeypatch, device, words):
    monkeypatch.setattr(hardware, "accelerators", tuple)
    with pytest.raises(InputError, match=words):
        evaluate(algorithms.greedy(), instances.uncorrelated(40), device=device)


def test_a_backend_without_float64_is_passed_over(monkeypatch):
    assert hardware._has_float64(jax.local_devices()[0])
    metal = SimpleNamespace(platform="metal", device_kind="Metal")  # nothing can be put on it
    monkeypatch.setattr(jax, "local_devices", lambda: [metal])
    with pytest.warns(UserWarning, match="Metal has no 64-bit floats"):
        assert hardware.accelerators.__wrapped__() == ()


def test_the_lanes_follow_the_memory():
    def lanes(rule, memory):
        gpu = hardware.simulated_gpu(memory)
        planned = support.simulations([rule], [offers], 2**16, hardware=gpu)
        return min(each.chunk.rows * each.chunk.columns for each in planned)

    offers = instances.uncorrelated(100_000)
    assert lanes(algorithms.patient(), A100) >= 2**14
    assert 0 < lanes(algorithms.patient(), A100 // 8) * 3 * 8 * offers.n < A100 // 8


@pytest.mark.parametrize("name", ["patient", "babaioff"])
@pytest.mark.slow
def test_ties_drawn_on_the_device_are_those_of_the_host(plans, name):
    """37 items leave a remainder after the last unrolled turn."""
    rule = algorithms.babaioff(classes=1, base=2) if name == "babaioff" else algorithms.patient()
    tied = Instance([1 + i % 4 for i in range(37)], [1 + i % 3 for i in range(37)], 17)
    (on_gpu,), (on_cpu,) = (evaluate(rule, tied, orders=300, device=d) for d in ("gpu", "cpu"))
    assert set(plans) == {True, False}
    assert_identical(on_gpu, on_cpu)


def test_the_host_prepares_the_next_round_while_the_device_works(plans, monkeypatch):
    compiled, arguments = simulation.compiled, simulation.Simulation.arguments
    later_round, overlaps = threading.Event(), []

    def preparing(self, corner, *others):
        if corner[2]:
            later_round.set()
        return arguments(self, corner, *others)

    def waiting(*given):
        def run(*arrays):
            overlaps.append(later_round.wait(60))
            return compiled(*given)(*arrays)

        return run

    monkeypatch.setattr(simulation.Simulation, "arguments", preparing)
    monkeypatch.setattr(simulation, "compiled", waiting)
    evaluate(algorithms.greedy(), instances.uncorrelated(32), orders=2**17)
    assert overlaps == [True, True]


ON_FOUR = """
import collections, json, jax, kspjax
from kspjax.engine import simulation
from kspjax.engine.runtime import hardware

hardware.accelerators = lambda: tuple(jax.local_devices())
work, arguments = collections.Counter(), simulation.Simulation.arguments

def counting(self, corner, stop, chunk, device):
    given = arguments(self, corner, stop, chunk, device)
    work[device.id] += int(given[-1].sum())
    return given

simulation.Simulation.arguments = counting
(result,) = kspjax.evaluate(kspjax.algorithms.zhou(), kspjax.instances.sponsored_search(50))
print(json.dumps([list(work.values()), result.row(), result.item_probabilities.tolist()]))
"""


@pytest.mark.slow
def test_four_accelerators_share_a_default_job_and_agree_with_one_cpu():
    work, row, items = run_python(ON_FOUR, JAX_NUM_CPU_DEVICES="4", JAX_PLATFORMS="cpu")
    (alone,) = evaluate(algorithms.zhou(), instances.sponsored_search(50), device="cpu")
    assert len(work) == 4 and min(work) >= alone.orders / 5
    assert (row, items) == (alone.row(), alone.item_probabilities.tolist())


WITHOUT_A_CPU = """
import json, jax, kspjax
from jax._src import xla_bridge
from kspjax.engine.runtime import hardware

xla_bridge.register_backend_factory("gpu_stand_in", xla_bridge.make_cpu_client)
jax.config.update("jax_platforms", "gpu_stand_in")
hardware.accelerators = lambda: tuple(jax.local_devices())
rule, offers = kspjax.algorithms.greedy(), kspjax.instances.uncorrelated(30)
results = [kspjax.evaluate(rule, offers, orders=64, device=d)[0] for d in ("gpu", "auto", "cpu")]
print(json.dumps([each.mean_value for each in results]))
"""


@pytest.mark.slow
def test_it_runs_where_jax_has_no_cpu_backend():
    (expected,) = evaluate(algorithms.greedy(), instances.uncorrelated(30), orders=64)
    assert run_python(WITHOUT_A_CPU) == [expected.mean_value] * 3


OFF_THE_DEFAULT_DEVICE = """
import json, jax, kspjax
from kspjax.engine.runtime import hardware
from tests import support

cpu, default = jax.devices()
jax.config.update("jax_default_device", default)
hardware.cpu_devices = lambda: (cpu,)

@kspjax.algorithm({})
def eager():
    bar = jax.numpy.ones(3).sum()
    return kspjax.Rule(lambda problem: (), lambda state, item, problem: (state, item.value > bar))

sources = kspjax.instances.uncorrelated(30), kspjax.instances.distribution("uncorrelated", n=30)
with support.devices_compiled_for() as used:
    for source in sources:
        for backend in "native", "xla":
            rules = [eager(), kspjax.algorithms.resolve()]
            kspjax.evaluate(rules, source, orders=600, device="cpu", backend=backend)
print(json.dumps(sorted(device.id for device in used)))
"""


@pytest.mark.slow
def test_a_run_on_the_cpu_leaves_the_default_device_alone():
    assert run_python(OFF_THE_DEFAULT_DEVICE, JAX_NUM_CPU_DEVICES="2", JAX_PLATFORMS="cpu") == [0]
