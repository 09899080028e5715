"""`Runner.advance` as one compiled call an offer. On the CPU, that needs no transfer."""

import struct
from functools import cache, partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxlib import xla_client

from kspjax.core.blocks.base import settled
from kspjax.core.blocks.trie import Trie
from kspjax.core.faults import raise_for
from kspjax.core.jax_settings import is_debugging, own_settings
from kspjax.core.keys import Key, highest_code
from kspjax.core.rule import LABEL_WORDS
from kspjax.core.types import ArrayTree, Device, Parameters, State
from kspjax.engine import scan
from kspjax.engine.compilation import compiled
from kspjax.engine.fusion import fused
from kspjax.engine.lane import Columns, Facts, Lane, Runner
from kspjax.engine.packed import Packed
from kspjax.engine.program import Program
from kspjax.engine.survey import Shapes, survey

_KINDS = ("value", "density")
_NUMBERS = struct.Struct("<3d2q")


class Message(NamedTuple):
    """One offer. A label is an integer in the order of the key, and 0 for an ignored offer."""

    value: float
    weight: float
    density: float
    units: int
    time: int
    value_label: int
    density_label: int

    def words(self) -> np.ndarray:
        """One array of 32-bit words: each argument costs microseconds, and so does 64-bit mode."""
        labels = self.density_label << 64 * LABEL_WORDS | self.value_label
        packed = _NUMBERS.pack(*self[:5]) + labels.to_bytes(16 * LABEL_WORDS, "little")
        return np.frombuffer(packed, np.int32)


class _Ranking(NamedTuple):
    """The labels so far of one kind of key. The newest waits outside, as it does in a block."""

    trie: Trie
    newest: jax.Array


class _Memory(NamedTuple):
    facts: Facts
    parameters: Parameters
    prepared: ArrayTree
    lane: Lane
    rankings: dict[str, _Ranking]  # for the kinds of key that the rule compares


class LiveLane:
    @own_settings()
    def __init__(self, program: Program, facts: Facts, parameters: Parameters, ticket: Any) -> None:
        reads, cpu = survey(program, Shapes.of(parameters)).reads, _waiting_cpu()
        prepared = None
        if program.rule(parameters).prepare is not None:
            prepared = compiled(scan.prepare, program, (facts, parameters), cpu)(facts, parameters)
        kinds = tuple(kind for kind in _KINDS if f"{kind}_code" in reads)
        known = jax.device_put((facts, parameters, prepared, ticket), cpu)
        self._program, self._memory = program, _start(program, kinds, *known)
        arguments = self._memory, Message(0, 0, 0, 0, 0, 0, 0).words()
        self._advance = compiled(_advance, program, arguments, cpu)
        if is_debugging():
            self._advance = jax.disable_jit()(own_settings()(self._advance))

    def advance(self, message: Message) -> bool:
        self._memory, answer = self._advance(self._memory, message.words())
        faults, taken = divmod(np.asarray(answer).item(), 2)
        if faults:
            raise_for(faults, self._program.name)
        return taken == 1


@cache
def _waiting_cpu() -> Device:
    """A CPU device that runs each call on the caller's thread.

    JAX's own hands all but tiny calls to another thread, and waking it takes longer than an offer.
    The only other way to stop that is a global flag.
    """
    try:
        client: Any = xla_client.make_cpu_client(asynchronous=False, num_devices=1)
        return client.devices()[0]
    except (AttributeError, TypeError):  # it is not a stable interface
        return jax.local_devices(backend="cpu")[0]


@partial(jax.jit, static_argnums=(0, 1))
def _start(
    program: Program,
    kinds: tuple[str, ...],
    facts: Facts,
    parameters: Parameters,
    prepared: ArrayTree,
    ticket: jax.Array,
) -> Packed:
    lane = Runner(program.rule(parameters), program.sizes, facts, prepared).start(ticket)
    empty = _Ranking(Trie.empty(program.sizes.ranks, 1), jnp.zeros(LABEL_WORDS, jnp.uint64))
    return Packed.of(_Memory(facts, parameters, prepared, lane, dict.fromkeys(kinds, empty)))


@partial(jax.jit, static_argnums=0, donate_argnums=1)
def _advance(program: Program, packed: Packed, words: jax.Array) -> tuple[Packed, jax.Array]:
    """The answer's lowest bit says whether the offer is taken, and the others are faults."""
    message = lax.bitcast_convert_type(words.reshape(-1, 2), jnp.int64)
    floats = lax.bitcast_convert_type(message[:3], jnp.float64)
    labels = lax.bitcast_convert_type(message[5:], jnp.uint64).reshape(2, -1)[:, ::-1]
    offer = floats, message[3], message[4], dict(zip(_KINDS, labels, strict=True))
    memory, taken = fused(partial(_step, program), program.on_cpu, packed.unpacked(), *offer)
    return Packed.of(memory), 2 * jnp.int32(memory.lane.faults) + taken


def _step(
    program: Program,
    memory: _Memory,
    floats: jax.Array,
    units: jax.Array,
    time: jax.Array,
    labels: dict[str, jax.Array],
) -> tuple[_Memory, jax.Array]:
    # All writes to large arrays come first. XLA would copy an array that is read and then written.
    fits, state = jnp.any(labels["value"] != 0), settled(memory.lane.state)
    codes, rankings = dict.fromkeys(_KINDS, jnp.int32(2) * fits), {}
    for kind, (earlier, newest) in memory.rankings.items():
        trie = earlier.add(newest, jnp.ones(1))
        below = trie.size - jnp.int32(trie.above(labels[kind])[0])
        codes[kind], rankings[kind] = 2 * (below + 1) * fits, _Ranking(trie, labels[kind])
        state = _renumbered(state, kind, codes[kind])
    value, weight, density = floats
    row = Columns(value, weight, density, units, codes["value"], codes["density"])
    row = row._replace(density_label=labels["density"])
    runner = Runner(program.rule(memory.parameters), program.sizes, memory.facts, memory.prepared)
    lane, taken = runner.advance(memory.lane._replace(state=state), row, time)
    return memory._replace(lane=lane, rankings=rankings), taken


def _renumbered(state: State, kind: str, new: jax.Array) -> State:
    """Stored keys make way for a new one. An ignored item has no code."""

    def make_way(node: State) -> State:
        if not (isinstance(node, Key) and node.kind == kind):
            return node
        moves = (new > 0) & (node._code >= new) & (node._code < highest_code(node._code))
        return Key(jnp.where(moves, node._code + 2, node._code), kind)

    return jax.tree.map(make_way, state, is_leaf=lambda node: isinstance(node, Key))
