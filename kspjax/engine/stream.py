"""One order whose items come one call at a time."""

import math
import struct
from bisect import bisect_left
from fractions import Fraction
from functools import cache, partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxlib import xla_client

from kspjax.core.algorithm import Algorithm, Setting
from kspjax.core.coins import coin_keys, draw_branch, tie_priorities
from kspjax.core.keys import Key
from kspjax.core.rule import Mode
from kspjax.engine import scan
from kspjax.engine.branch import check_probabilities
from kspjax.engine.compilation import compiled
from kspjax.engine.lane import Columns, Facts, Runner, Sizes
from kspjax.engine.packed import Packed
from kspjax.engine.plan import shapes_of, survey
from kspjax.errors import InputError
from kspjax.instances import decimals

_MESSAGE = struct.Struct("=3d4q")
_BITS = 1024  # enough to part any two different densities of numbers with up to 75 digits


class Stream:
    """Exact offers against an exact capacity. A k-secretary rule gets k from the first weight."""

    def __init__(self, algorithm: Algorithm, n: int, capacity: Fraction, seed: int) -> None:
        self._algorithm, self._n, self._seed = algorithm, n, seed
        # The offers' digits are not known yet, so they are counted as finely as can be.
        self.scale = decimals.finest_scale(capacity)
        self.capacity_units = int(capacity * self.scale)
        self._priorities = tie_priorities(seed, n)
        self._time = 0
        self._lane = None if algorithm.definition.equal_weights else self._open(None)

    def decide(self, value: Fraction, weight: Fraction, priority: int | None = None) -> bool:
        units = -(-weight.numerator * self.scale // weight.denominator)  # up, never to overfill
        units = min(units, self.capacity_units + 1)
        if self._lane is None:
            k = decimals.how_many_fit(units, self.capacity_units, self._n)
            self._lane, self._common_weight = self._open(k), weight
        if self._algorithm.definition.equal_weights and weight != self._common_weight:
            raise InputError(
                f"{self._algorithm.name} needs equal weights, but this one is {float(weight)} "
                f"and the first was {float(self._common_weight)}"
            )
        if priority is None:
            priority = int(self._priorities[self._time])
        fits = units <= self.capacity_units
        taken = self._lane.advance(self._time, value, weight, units, fits, priority)
        self._time += 1
        return taken

    def _open(self, k: int | None) -> "_LiveLane":
        whole = np.array([self._n, k or 0, self.capacity_units], np.int64)
        facts = Facts(whole[0], whole[1], whole[2], np.float64(self.scale))
        return _LiveLane(self._algorithm, facts, Setting(self._n, k), self._seed)


class _LiveLane:
    """Runs `Runner.advance` on the CPU, where one item costs no transfer."""

    def __init__(self, algorithm: Algorithm, facts: Facts, setting: Setting, seed: int) -> None:
        parameters = algorithm.resolved(setting).traced
        self._by_value: list[tuple] = []
        self._by_density: list[tuple] = []
        cpu = _waiting_cpu()
        with jax.enable_x64(True):
            mixture = algorithm.structure.mixture(parameters)
            chances = np.asarray(mixture.probabilities, float)
            check_probabilities(algorithm.name, chances, len(mixture.branches))
            sizes = Sizes(setting.n, setting.k or 1, setting.n, Mode.LIVE)
            program = scan.Program(algorithm.structure, draw_branch(seed, chances), sizes, True)
            survey(program, shapes_of(parameters))  # for its plain messages about a broken rule
            prepared = None
            if program.rule(parameters).prepare is not None:
                prepare = compiled(scan.prepare, program, (facts, parameters), cpu)
                prepared = prepare(facts, parameters)
            inputs = (facts, parameters, prepared), coin_keys(seed, np.zeros(1))[0]
            self._memory = _start(program, *jax.device_put(inputs, cpu))
            arguments = self._memory, np.zeros(_MESSAGE.size // 4, np.int32)
            self._advance = compiled(_advance, program, arguments, cpu)

    def advance(
        self, time: int, value: Fraction, weight: Fraction, units: int, fits: bool, priority: int
    ) -> bool:
        """`fits` says whether the item is within the whole capacity."""
        floats, value_code, density_code = [0.0, weight.numerator / weight.denominator, 0.0], 0, 0
        if fits:
            floats[0] = value.numerator / value.denominator
            floats[2] = floats[0] / floats[1] if weight else np.inf if value else 0.0
            value_code = _insert(self._by_value, (_sortable(value, 1), -priority, -time))
            density_code = _insert(self._by_density, (_sortable(value, weight), -priority, -time))
        # One argument of 32-bit words: each costs microseconds, and so would entering 64-bit mode.
        packed = _MESSAGE.pack(*floats, units, value_code, density_code, time)
        self._memory, taken = self._advance(self._memory, np.frombuffer(packed, np.int32))
        return np.asarray(taken).item()


@cache
def _waiting_cpu() -> Any:
    """A CPU device that runs each call on the caller's thread.

    JAX's own hands all but tiny calls to another thread, and waking it takes longer than an offer.
    The only other way to stop that is a global flag.
    """
    try:
        client: Any = xla_client.make_cpu_client(asynchronous=False, num_devices=1)
        return client.devices()[0]
    except (AttributeError, TypeError):  # it is not a stable interface
        return jax.local_devices(backend="cpu")[0]


def _sortable(top: Fraction, bottom: Fraction | int) -> float:
    """An integer in the order of `top / bottom`, which compares far quicker than a fraction."""
    if not bottom:
        return math.inf if top else 0
    return (top.numerator * bottom.denominator << _BITS) // (top.denominator * bottom.numerator)


def _insert(ranked: list[tuple], entry: tuple) -> int:
    place = bisect_left(ranked, entry)
    ranked.insert(place, entry)
    return 2 * (place + 1)


def _runner(program: scan.Program, known: tuple) -> Runner:
    facts, parameters, prepared = known
    return Runner(program.rule(parameters), program.sizes, facts, prepared)


@partial(jax.jit, static_argnums=0)
def _start(program: scan.Program, known: tuple, ticket: jax.Array) -> Packed:
    return Packed.of((known, _runner(program, known).start(ticket)))


@partial(jax.jit, static_argnums=0, donate_argnums=1)
def _advance(program: scan.Program, memory: Packed, words: jax.Array) -> tuple:
    known, lane = memory.unpacked()
    message = lax.bitcast_convert_type(words.reshape(-1, 2), jnp.int64)
    codes = {"value": jnp.int32(message[4]), "density": jnp.int32(message[5])}

    def make_way(node: Any) -> Any:
        if not isinstance(node, Key):
            return node
        code, new = node._code, codes[node.kind]
        return Key(jnp.where(code >= new, code + 2, code), node.kind)

    def renumbered(state: Any) -> Any:
        return jax.tree.map(make_way, state, is_leaf=lambda node: isinstance(node, Key))

    # An ignored item has no code. The cond also keeps this pass apart, where it is vectorised.
    state = lax.cond(codes["value"] > 0, renumbered, lambda state: state, lane.state)
    floats = lax.bitcast_convert_type(message[:3], jnp.float64)
    row = Columns(floats[0], floats[1], floats[2], message[3], *codes.values())
    lane, taken = _runner(program, known).advance(lane._replace(state=state), row, message[6])
    return Packed.of((known, lane)), taken
