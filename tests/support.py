"""The one place where tests reach into the engine."""

import contextlib
import functools
import inspect
from unittest import mock

import jax
import numpy as np
from jax._src import compiler

from kspjax import Instance
from kspjax.core.coins import DrawnCoins, coin_keys
from kspjax.core.faults import watched
from kspjax.core.rule import Mode
from kspjax.engine.arrivals import shortlist
from kspjax.engine.arrivals.orders import ListedOrders, orders_of
from kspjax.engine.arrivals.permuted import Permuted
from kspjax.engine.branch import branches_of
from kspjax.engine.budgets import Room
from kspjax.engine.native import machine
from kspjax.engine.runtime import compilation
from kspjax.engine.runtime.hardware import Hardware, cpu_devices, simulated_gpu
from kspjax.engine.simulation import Simulation
from kspjax.instances import generators

# Without the families of matroids, which are no distributions.
BUDGET_FAMILIES = {
    name: family
    for name, family in generators.FAMILIES.items()
    if family.__module__ == generators.__name__
}
XLA_ON_THE_CPU = Hardware(cpu_devices(), on_cpu=True)
SIMULATED_MODES = Mode.LOCKSTEP, Mode.SERIAL
# `decisions` pads to these sizes, so that a rule compiles once for all the cases that it meets.
MOST_ITEMS, MOST_ORDERS, FEW_PICKS, MANY_PICKS = 200, 120, 12, 70
MOST_BINOMIALS = MANY_PICKS.bit_length()


@functools.cache
def _largest(k):
    return Instance([1] * MOST_ITEMS, [1] * MOST_ITEMS, k)


def decisions(algorithm, instance, orders, mode, seed=0, branches=slice(None)):
    """By branch and order, the rows taken, in the order of their arrival."""
    orders = np.array(orders)
    largest = _largest(FEW_PICKS if (instance.k or 0) <= FEW_PICKS else MANY_PICKS)
    source, by_branch = [ListedOrders(seed, orders)], []
    for branch in branches_of([algorithm], [instance], sized_for=[largest])[branches]:
        simulation = Simulation(Permuted(branch, source), MOST_ORDERS, detail="steps", mode=mode)
        taken = simulation.run(0, len(orders)).taken[0, 0]
        assert not taken[:, instance.n :].any(), "padding was taken"
        pairs = zip(orders, taken[:, : instance.n], strict=True)
        by_branch.append([order[steps].tolist() for order, steps in pairs])
    return by_branch


def unpadded_decisions(algorithm, instance, orders, backend):
    """By order, the rows taken by a rule of one branch. "xla" compiles it as for a GPU."""
    (branch,), orders = branches_of([algorithm], [instance]), np.array(orders)
    hardware = simulated_gpu() if backend == "xla" else None
    source = Permuted(branch, [ListedOrders(0, orders)])
    simulation = Simulation(source, len(orders), detail="steps", hardware=hardware)
    taken = simulation.run(0, len(orders)).taken[0, 0]
    assert simulation.program.is_native == (backend == "native")
    return [order[steps].tolist() for order, steps in zip(orders, taken, strict=True)]


def coins_at_start(draw, n, count):
    """What `draw(coins)` lists, if `init` calls it. Each entry goes by order."""

    def one_order(key):
        return watched(lambda: draw(DrawnCoins(key, -1, n)))[0]

    with jax.enable_x64(True):
        drawn = jax.jit(jax.vmap(one_order))(coin_keys(0, np.arange(count)))
    return [each.tolist() for each in drawn]


@jax.jit
def _first_uniforms(key):
    return jax.vmap(lambda time: DrawnCoins(key, time, MOST_ITEMS).uniform())(np.arange(MOST_ITEMS))


@jax.jit
def _binomials_at_start(key, trials, probability):
    coins = DrawnCoins(key, -1, MOST_ITEMS)
    return watched(lambda: [coins.binomial(count, probability) for count in trials])[0]


class EngineCoins:
    """The coins of one numbered order, as the references ask for them."""

    def __init__(self, seed, number):
        self._key, self._trials = coin_keys(seed, np.array([number]))[0], []

    @functools.cached_property
    def _uniforms(self):
        with jax.enable_x64(True):
            return _first_uniforms(self._key).tolist()

    def flip(self, time, probability):
        return self._uniforms[time] < probability

    def binomial(self, trials, probability):
        self._trials.append(trials)
        padded = np.pad(self._trials, (0, MOST_BINOMIALS - len(self._trials)))
        with jax.enable_x64(True):
            drawn = _binomials_at_start(self._key, padded, np.float64(probability))
        return int(drawn[len(self._trials) - 1])


def simulations(points, instances, count, *, seed=0, as_on_gpu=False, shortlisted=True, **options):
    """One for each branch, counting items. `as_on_gpu` has XLA compile it as for a GPU."""
    orders = [orders_of(instance.n, seed) for instance in instances]
    branches = branches_of(points, instances)
    if as_on_gpu:
        options["hardware"] = simulated_gpu()
    sources = [Permuted(branch, orders, shortlisted) for branch in branches]
    return [Simulation(source, count, detail="counts", **options) for source in sources]


def outcomes(simulation, count):
    """Value and room by (instance, point, order), and counts by (instance, point, item)."""
    runs = simulation.run(0, count)
    return {"value": runs.value, "room": runs.room_units, "counts": runs.taken}


def is_shortlisted(simulation):
    return simulation.program.is_shortlisted


def steps_per_order(simulation):
    return simulation.program.ranks


def shorten_shortlists(monkeypatch):
    """Makes lists so short that many orders must be run again in full."""
    monkeypatch.setattr(shortlist, "MISS_PROBABILITY", 0.3)


def reruns(monkeypatch):
    """A dict that gains, by instance and point, how many orders a shortlist had run in full."""
    seen, in_full = {}, Permuted.in_full

    def recording(source, index, point, numbers):
        seen[index, point] = len(numbers)
        return in_full(source, index, point, numbers)

    monkeypatch.setattr(Permuted, "in_full", recording)
    return seen


def lift_the_capacity(monkeypatch):
    """Breaks the engine, so that everything fits. Use it on a rule that was never compiled."""
    full, endless = Room.full, np.int64(2**60)
    monkeypatch.setattr(Room, "full", lambda *given: full(*given)._replace(units=endless))


def drawn_orders(n, count, seed=0, shuffle="composed"):
    """The first `count` random orders, one to a row, as the engine numbers them."""
    return orders_of(n, seed, shuffle).listed(np.arange(count))


@contextlib.contextmanager
def compilations():
    """A list that grows by one with each compilation, or each load of compiled code."""
    seen, loaded = [], machine.loaded

    def loading(code):
        seen.append(code)
        return loaded(code)

    def listener(event, duration, **details):
        if event.endswith("backend_compile_duration"):
            seen.append(details)

    jax.monitoring.register_event_duration_secs_listener(listener)
    try:
        with mock.patch.object(machine, "loaded", loading):
            yield seen
    finally:
        jax.monitoring.unregister_event_duration_listener(listener)


@contextlib.contextmanager
def devices_used():
    """A set that gains each device that a chunk runs on."""
    seen, compiled = set(), compilation.compiled

    def recording(function, program, arguments, device):
        seen.add(device)
        return compiled(function, program, arguments, device)

    with mock.patch("kspjax.engine.simulation.compiled", recording):
        yield seen


@contextlib.contextmanager
def devices_compiled_for():
    """A set that gains each device that JAX compiles anything for, eager operations too."""
    seen, compile = set(), compiler.compile_or_get_cached

    def recording(*arguments, **options):
        # By name, since JAX's releases differ in this function's other arguments.
        given = inspect.signature(compile).bind(*arguments, **options).arguments
        seen.update(given["executable_devices"])
        return compile(*arguments, **options)

    with mock.patch.object(compiler, "compile_or_get_cached", recording):
        yield seen
