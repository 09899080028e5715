"""`Stepper.step` as one compiled call an offer. On the CPU, that needs no transfer."""

import struct
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache, partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from kspjax.core.blocks.trie import Trie
from kspjax.core.faults import raise_for
from kspjax.core.jax_settings import is_debugging, own_settings
from kspjax.core.keys import Key, highest_code
from kspjax.core.rule import LABEL_WORDS
from kspjax.core.types import ArrayTree, Device, State, Traced
from kspjax.engine.arrays import Items, ProblemSize
from kspjax.engine.inspection.trace import Shapes, reinspected
from kspjax.engine.program import Program
from kspjax.engine.step import Carry, Stepper
from kspjax.engine.xla.chunk import prepare
from kspjax.engine.xla.compilation import compiled
from kspjax.engine.xla.fusion import fused
from kspjax.engine.xla.hardware import cpu_devices, own_cpu_devices
from kspjax.live.stream.packed import Packed

_KINDS = ("value", "density")
BATCH = 1 << 12  # offers in one call, where many are known at once


class _Ranking(NamedTuple):
    """The labels so far of one kind of key. The newest waits outside, as it does in a block."""

    trie: Trie
    newest: jax.Array


class _Memory(NamedTuple):
    size: ProblemSize
    parameters: Traced
    prepared: ArrayTree
    carry: Carry
    rankings: dict[str, _Ranking]  # for the kinds of key that the rule compares


@contextmanager
def live_settings() -> Iterator[None]:
    """Keeps all work on the CPU. One array on JAX's default device would claim a GPU's memory."""
    with own_settings(), jax.default_device(_waiting_cpu()):
        yield


class CompiledStep:
    @live_settings()
    def __init__(
        self, program: Program, size: ProblemSize, parameters: Traced, key: np.uint64
    ) -> None:
        reads, cpu = reinspected(program, Shapes.of(parameters)).reads, _waiting_cpu()
        prepared = None
        if program.rule(parameters).prepare is not None:
            prepared = compiled(prepare, program, (size, parameters), cpu)(size, parameters)
        self._kinds = tuple(kind for kind in _KINDS if f"{kind}_code" in reads)
        self.ranks_values = "value" in self._kinds
        self._numbers = struct.Struct(
            f"<{_integers(program)}q{4 + len(program.structure.features)}d"
        )
        self._known = jax.device_get((size, parameters, prepared, key))
        self._use(program, self._empty(program))

    def _empty(self, program: Program) -> Packed:
        return _start(program, self._kinds, *jax.device_put(self._known, _waiting_cpu()))

    def _use(self, program: Program, memory: Packed) -> None:
        self._program, self._memory, self.length = program, memory, program.ranks
        blank = np.zeros(4 * LABEL_WORDS + self._numbers.size // 4, np.int32)
        self._advance = compiled(_advance, program, (memory, blank), _waiting_cpu())
        if is_debugging():
            self._advance = jax.disable_jit()(live_settings()(self._advance))

    @live_settings()
    def grow(self, length: int) -> None:
        """Where n is hidden, only a trie's arrays depend on the size. They fill from the front."""
        program = self._program._replace(max_n=length, ranks=length)

        def widened(empty: jax.Array, held: jax.Array) -> jax.Array:
            return lax.dynamic_update_slice(empty, held, [0] * held.ndim)

        self._use(program, jax.tree.map(widened, self._empty(program), self._memory))

    @property
    def content(self) -> str:
        return self._program.inspection.digest

    def arrays(self) -> list[np.ndarray]:
        return [np.array(leaf) for leaf in jax.tree.leaves(self._memory)]

    @live_settings()
    def take_over(self, arrays: list[np.ndarray]) -> None:
        memory = jax.tree.unflatten(jax.tree.structure(self._memory), arrays)
        self._memory = jax.device_put(memory, _waiting_cpu(), may_alias=False)

    def message(self, by_value: int, by_density: int, *numbers: float) -> bytes:
        """An offer's labels, which are 0 if it is ignored, and the numbers that `_step` names.

        It is one array of 32-bit words: each argument costs microseconds, as does 64-bit mode.
        """
        labels = by_density << 64 * LABEL_WORDS | by_value
        return labels.to_bytes(16 * LABEL_WORDS, "little") + self._numbers.pack(*numbers)

    def advance(self, message: bytes) -> bool:
        self._memory, answer = self._advance(self._memory, np.frombuffer(message, np.int32))
        faults, taken = divmod(np.asarray(answer).item(), 2)
        if faults:
            raise_for(faults, self._program.name)
        return taken == 1

    @live_settings()
    def advance_all(self, messages: list[bytes]) -> list[bool]:
        if len(messages) < BATCH:  # too few to repay a second compilation
            return list(map(self.advance, messages))
        arguments = self._memory, np.frombuffer(b"".join(messages), np.int32).reshape(BATCH, -1)
        advance_all = compiled(_advance_all, self._program, arguments, _waiting_cpu())
        self._memory, answers = advance_all(*arguments)
        faults, taken = np.divmod(np.asarray(answers), 2)
        raise_for(faults[-1], self._program.name)
        return (taken == 1).tolist()


def _integers(program: Program) -> int:
    return 4 if program.budgets == 1 else 4 + program.budgets


@cache
def _waiting_cpu() -> Device:
    """A CPU device that runs each call on the caller's thread.

    JAX's own hands all but tiny calls to another thread, and waking it takes longer than an offer.
    The only other way to stop that is a global flag.
    """
    try:
        return own_cpu_devices(asynchronous=False, num_devices=1)[0]
    except (AttributeError, TypeError):  # it is not a stable interface
        return cpu_devices()[0]


@partial(jax.jit, static_argnums=(0, 1))
def _start(
    program: Program,
    kinds: tuple[str, ...],
    size: ProblemSize,
    parameters: Traced,
    prepared: ArrayTree,
    key: jax.Array,
) -> Packed:
    carry = Stepper(program, size, parameters, prepared).init(key)
    empty = _Ranking(Trie.empty(program.ranks, 1), jnp.zeros(LABEL_WORDS, jnp.uint64))
    return Packed.of(_Memory(size, parameters, prepared, carry, dict.fromkeys(kinds, empty)))


@partial(jax.jit, static_argnums=0, donate_argnums=1)
def _advance(program: Program, packed: Packed, words: jax.Array) -> tuple[Packed, jax.Array]:
    # Not fused: XLA would copy the arrays into that call, which only a batch can afford.
    memory, answer = _step(program, packed.unpacked(), _decoded(program, words))
    return Packed.of(memory), answer


@partial(jax.jit, static_argnums=0, donate_argnums=1)
def _advance_all(program: Program, packed: Packed, words: jax.Array) -> tuple[Packed, jax.Array]:
    steps, messages = (
        partial(lax.scan, partial(_step, program)),
        jax.vmap(partial(_decoded, program)),
    )
    memory, answers = fused(steps, program.on_cpu, packed.unpacked(), messages(words))
    return Packed.of(memory), answers


def _decoded(program: Program, words: jax.Array) -> tuple:
    message = lax.bitcast_convert_type(words.reshape(-1, 2), jnp.int64)
    ends = [2 * LABEL_WORDS, 2 * LABEL_WORDS + _integers(program)]
    labels, integers, floats = jnp.split(message, ends)
    labels = lax.bitcast_convert_type(labels, jnp.uint64).reshape(2, -1)[:, ::-1]
    return dict(zip(_KINDS, labels, strict=True)), integers, lax.bitcast_convert_type(floats, float)


def _step(program: Program, memory: _Memory, message: tuple) -> tuple[_Memory, jax.Array]:
    """The answer's lowest bit says whether the offer is taken, and the others are faults."""
    labels, integers, (value, weight, density, elapsed, *features) = message
    (counts, answer, time, units), budget_units = integers[:4], integers[4:]
    counts = counts > 0
    # All writes to large arrays come first. XLA would copy an array that is read and then written.
    before = memory.carry.between_steps()
    fits, state = jnp.any(labels["value"] != 0), before.state
    codes, rankings = dict.fromkeys(_KINDS, jnp.int32(2) * fits), {}
    for kind, (earlier, newest) in memory.rankings.items():
        trie = earlier.add(newest, jnp.ones(1))
        below = trie.size - jnp.int32(trie.above(labels[kind])[0])
        codes[kind] = 2 * (below + 1) * fits
        rankings[kind] = _Ranking(trie, jnp.where(counts, labels[kind], 0))
        state = _renumbered(state, kind, codes[kind])
    named = dict(zip(program.structure.features, features, strict=True))
    item = Items(value, weight, density, units, codes["value"], codes["density"], named, elapsed)
    item = item._replace(budget_units=budget_units, density_label=labels["density"])
    stepper = Stepper(program, memory.size, memory.parameters, memory.prepared)
    after, wanted = stepper.ask(before._replace(state=state), item, time)
    taken = wanted & before.room.fits(item, memory.size, program)
    # The room follows an answer of 0 or 1 that was given already, and else the rule's own.
    room = before.room.charged(item, jnp.where(answer < 0, taken, answer > 0), memory.size, program)
    # An earlier release may have overspent.
    after = after._replace(room=jax.tree.map(lambda units: units.clip(0), room))
    carry = jax.tree.map(
        lambda new, old: new if new is old else jnp.where(counts, new, old), after, before
    )
    return memory._replace(carry=carry, rankings=rankings), 2 * jnp.int32(after.faults) + taken


def _renumbered(state: State, kind: str, new: jax.Array) -> State:
    """Stored keys make way for a new one. An ignored item has no code."""

    def make_way(node: State) -> State:
        if not (isinstance(node, Key) and node.kind == kind):
            return node
        moves = (new > 0) & (node._code >= new) & (node._code < highest_code(node._code))
        return Key(jnp.where(moves, node._code + 2, node._code), kind)

    return jax.tree.map(make_way, state, is_leaf=lambda node: isinstance(node, Key))
