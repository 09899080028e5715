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
from kspjax.core.types import ArrayTree, Device, State, Traced
from kspjax.engine import scan
from kspjax.engine.compilation import compiled
from kspjax.engine.fusion import fused
from kspjax.engine.lane import Columns, Facts, Lane, Runner
from kspjax.engine.packed import Packed
from kspjax.engine.program import Program
from kspjax.engine.survey import Shapes, survey

_KINDS = ("value", "density")


class Message(NamedTuple):
    """One offer. A label is an integer in the order of the key, and 0 for an ignored offer."""

    value_label: int
    density_label: int
    integers: tuple[int, ...]  # the time, the units, and those of each of several budgets
    floats: tuple[float, ...]  # the value, the weight, the density, `elapsed`, and each feature

    def words(self) -> np.ndarray:
        """One array of 32-bit words: each argument costs microseconds, and so does 64-bit mode."""
        labels = self.density_label << 64 * LABEL_WORDS | self.value_label
        layout = f"<{len(self.integers)}q{len(self.floats)}d"
        numbers = struct.pack(layout, *self.integers, *self.floats)
        return np.frombuffer(labels.to_bytes(16 * LABEL_WORDS, "little") + numbers, np.int32)


class _Ranking(NamedTuple):
    """The labels so far of one kind of key. The newest waits outside, as it does in a block."""

    trie: Trie
    newest: jax.Array


class _Memory(NamedTuple):
    facts: Facts
    parameters: Traced
    prepared: ArrayTree
    lane: Lane
    rankings: dict[str, _Ranking]  # for the kinds of key that the rule compares


class LiveLane:
    @own_settings()
    def __init__(self, program: Program, facts: Facts, parameters: Traced, ticket: Any) -> None:
        reads, cpu = survey(program, Shapes.of(parameters)).reads, _waiting_cpu()
        prepared = None
        if program.rule(parameters).prepare is not None:
            prepared = compiled(scan.prepare, program, (facts, parameters), cpu)(facts, parameters)
        self._kinds = tuple(kind for kind in _KINDS if f"{kind}_code" in reads)
        self._known = jax.device_get((facts, parameters, prepared, ticket))
        self._use(program, self._empty(program))

    def _empty(self, program: Program) -> Packed:
        return _start(program, self._kinds, *jax.device_put(self._known, _waiting_cpu()))

    def _use(self, program: Program, memory: Packed) -> None:
        blank = Message(0, 0, (0,) * _integers(program), (0.0,) * (4 + len(program.sizes.features)))
        self._program, self._memory = program, memory
        self._advance = compiled(_advance, program, (memory, blank.words()), _waiting_cpu())
        if is_debugging():
            self._advance = jax.disable_jit()(own_settings()(self._advance))

    @property
    def size(self) -> int:
        """How many offers it has room for."""
        return self._program.sizes.ranks

    @own_settings()
    def grow(self, size: int) -> None:
        """Where n is hidden, only a trie's arrays depend on the size. They fill from the front."""
        program = self._program.resized(max_n=size, ranks=size)

        def widened(empty: jax.Array, held: jax.Array) -> jax.Array:
            return lax.dynamic_update_slice(empty, held, [0] * held.ndim)

        self._use(program, jax.tree.map(widened, self._empty(program), self._memory))

    def advance(self, message: Message) -> bool:
        self._memory, answer = self._advance(self._memory, message.words())
        faults, taken = divmod(np.asarray(answer).item(), 2)
        if faults:
            raise_for(faults, self._program.name)
        return taken == 1


def _integers(program: Program) -> int:
    return 2 if program.sizes.budgets == 1 else 2 + program.sizes.budgets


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
    parameters: Traced,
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
    labels, integers, floats = jnp.split(
        message, [2 * LABEL_WORDS, 2 * LABEL_WORDS + _integers(program)]
    )
    labels = lax.bitcast_convert_type(labels, jnp.uint64).reshape(2, -1)[:, ::-1]
    offer = (
        dict(zip(_KINDS, labels, strict=True)),
        integers,
        lax.bitcast_convert_type(floats, float),
    )
    memory, taken = fused(partial(_step, program), program.on_cpu, packed.unpacked(), *offer)
    return Packed.of(memory), 2 * jnp.int32(memory.lane.faults) + taken


def _step(
    program: Program,
    memory: _Memory,
    labels: dict[str, jax.Array],
    integers: jax.Array,
    floats: jax.Array,
) -> tuple[_Memory, jax.Array]:
    # All writes to large arrays come first. XLA would copy an array that is read and then written.
    fits, state = jnp.any(labels["value"] != 0), settled(memory.lane.state)
    codes, rankings = dict.fromkeys(_KINDS, jnp.int32(2) * fits), {}
    for kind, (earlier, newest) in memory.rankings.items():
        trie = earlier.add(newest, jnp.ones(1))
        below = trie.size - jnp.int32(trie.above(labels[kind])[0])
        codes[kind], rankings[kind] = 2 * (below + 1) * fits, _Ranking(trie, labels[kind])
        state = _renumbered(state, kind, codes[kind])
    (time, units), (value, weight, density, elapsed, *features) = integers[:2], floats
    named = dict(zip(program.sizes.features, features, strict=True))
    row = Columns(value, weight, density, units, codes["value"], codes["density"], named, elapsed)
    row = row._replace(
        budget_units=integers[2:] if len(integers) > 2 else None, density_label=labels["density"]
    )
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
