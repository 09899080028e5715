"""`Stepper.step` as one compiled call an offer, which updates the rule's arrays in place."""

import struct
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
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
from kspjax.core.types import ArrayTree, State, Traced
from kspjax.engine.arrays import Items, ProblemSize
from kspjax.engine.backends import check_fallback, chosen_backend
from kspjax.engine.compilation import compiled, prepared_tables
from kspjax.engine.hardware import cpu_devices
from kspjax.engine.inspection.trace import Shapes, reinspected
from kspjax.engine.native import compilation as native
from kspjax.engine.native.generator.builder import Unsupported
from kspjax.engine.program import Program
from kspjax.engine.step import Carry, Stepper
from kspjax.engine.xla import compilation as xla

_KINDS = ("value", "density")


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
    with own_settings(), jax.default_device(cpu_devices()[0]):
        yield


class CompiledStep:
    @live_settings()
    def __init__(
        self, program: Program, size: ProblemSize, parameters: Traced, key: np.uint64
    ) -> None:
        self.content = program.inspection.digest
        self._is_debugging = is_debugging()
        program = reinspected(program, Shapes.of(parameters))
        program = program._replace(is_native=chosen_backend() != "xla" and not is_debugging())
        prepared = None
        if program.rule(parameters).prepare is not None:
            prepared = prepared_tables(program, size, parameters, cpu_devices()[0])
        self.ranks_values = "value" in _kinds(program)
        self._numbers = struct.Struct(
            f"<{_integers(program)}q{4 + len(program.structure.features)}d"
        )
        self._words = np.zeros(2 * LABEL_WORDS + self._numbers.size // 8, np.int64)
        self._message = self._words.data.cast("B")
        self._known = jax.device_get((size, parameters, prepared, key))
        try:
            self._use(program, self._empty(program))
        except Unsupported as unsupported:
            check_fallback(program, unsupported)
            program = program._replace(is_native=False)
            self._use(program, self._empty(program))

    def _empty(self, program: Program) -> _Memory:
        return compiled(_start, program, self._known, cpu_devices()[0])(*self._known)

    def _use(self, program: Program, memory: _Memory) -> None:
        self._advance: Callable[[], ArrayTree]
        arguments = memory, self._words
        if program.is_native:
            executable = native.compiled(_step, program, arguments, in_place=True)
            self._advance = executable.bound(*arguments)
        else:
            step: Callable[..., ArrayTree] = jax.disable_jit()(partial(_step, program))
            if not self._is_debugging:
                step = xla.compiled(_step, program, arguments, cpu_devices()[0], in_place=True)
            self._advance = partial(self._advance_in_jax, step)
        self._program, self._memory, self.length = program, memory, program.ranks

    @live_settings()
    def _advance_in_jax(self, step: Callable[..., tuple[_Memory, jax.Array]]) -> jax.Array:
        self._memory, answer = step(self._memory, self._words.copy())
        return answer

    @live_settings()
    def grow(self, length: int) -> None:
        """Where n is hidden, only a trie's arrays depend on the size. They fill from the front."""
        program = self._program._replace(max_n=length, ranks=length)

        def widened(empty: ArrayTree, held: ArrayTree) -> ArrayTree:
            if not program.is_native:
                return lax.dynamic_update_slice(empty, held, [0] * held.ndim)
            empty[tuple(map(slice, held.shape))] = held
            return empty

        self._use(program, jax.tree.map(widened, self._empty(program), self._memory))

    def arrays(self) -> list[np.ndarray]:
        return [np.array(leaf) for leaf in jax.tree.leaves(self._memory)]

    @live_settings()
    def take_over(self, arrays: list[np.ndarray]) -> None:
        copy = np.array if self._program.is_native else jnp.array
        tree = jax.tree.structure(self._memory)
        self._use(self._program, jax.tree.unflatten(tree, map(copy, arrays)))

    def message(self, by_value: int, by_density: int, *numbers: float) -> bytes:
        """An offer's labels, which are 0 if it is ignored, and the numbers that `_step` names."""
        labels = by_density << 64 * LABEL_WORDS | by_value
        return labels.to_bytes(16 * LABEL_WORDS, "little") + self._numbers.pack(*numbers)

    def advance(self, message: bytes) -> bool:
        self._message[:] = message
        faults, taken = divmod(self._advance().item(), 2)
        if faults:
            raise_for(faults, self._program.name)
        return taken == 1


def _integers(program: Program) -> int:
    return 4 if program.budgets == 1 else 4 + program.budgets


def _kinds(program: Program) -> list[str]:
    """Of the keys that the rule compares."""
    return [kind for kind in _KINDS if f"{kind}_code" in program.reads]


def _start(
    program: Program, size: ProblemSize, parameters: Traced, prepared: ArrayTree, key: jax.Array
) -> _Memory:
    carry = Stepper(program, size, parameters, prepared).init(key)
    empty = _Ranking(Trie.empty(program.ranks, 1), jnp.zeros(LABEL_WORDS, jnp.uint64))
    return _Memory(size, parameters, prepared, carry, dict.fromkeys(_kinds(program), empty))


def _decoded(program: Program, message: jax.Array) -> tuple:
    ends = [2 * LABEL_WORDS, 2 * LABEL_WORDS + _integers(program)]
    labels, integers, floats = jnp.split(message, ends)
    labels = lax.bitcast_convert_type(labels, jnp.uint64).reshape(2, -1)[:, ::-1]
    return dict(zip(_KINDS, labels, strict=True)), integers, lax.bitcast_convert_type(floats, float)


def _step(program: Program, memory: _Memory, message: jax.Array) -> tuple[_Memory, jax.Array]:
    """The answer's lowest bit says whether the offer is taken, and the others are faults."""
    labels, integers, (value, weight, density, elapsed, *features) = _decoded(program, message)
    (counts, answer, time, units), budget_units = integers[:4], integers[4:]
    counts = counts > 0
    # All writes to large arrays come first. An array that is read after its update is copied.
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
