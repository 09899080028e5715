"""`Stepper.step` as one compiled call an offer, which updates the rule's arrays in place."""

import math
import struct
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from kspjax.core.faults import raise_for
from kspjax.core.jax_settings import is_debugging, own_settings
from kspjax.core.rule import LABEL_WORDS, Settled
from kspjax.core.types import ArrayTree, Traced
from kspjax.engine.arrays import ProblemSize
from kspjax.engine.budgets import Room, tightest
from kspjax.engine.inspection.trace import Shapes, reinspected
from kspjax.engine.native import compilation as native
from kspjax.engine.native.generator.builder import Unsupported
from kspjax.engine.program import Program
from kspjax.engine.runtime.backends import check_fallback, chosen_backend
from kspjax.engine.runtime.compilation import compiled, prepared_tables
from kspjax.engine.runtime.hardware import cpu_devices
from kspjax.engine.xla import compilation as xla
from kspjax.live.stream import traced_step
from kspjax.live.stream.traced_bid import estimated_bid
from kspjax.live.stream.traced_step import Memory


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
        self.ranks_values = "value" in traced_step.kinds_compared(program)
        first = "qdqd" if program.fractional else f"{traced_step.integers_in_a_message(program)}q"
        self._numbers = struct.Struct(f"<{first}{4 + len(program.structure.features)}d")
        self._words = np.zeros(2 * LABEL_WORDS + self._numbers.size // 8, np.int64)
        self._message = self._words.data.cast("B")
        self._room = np.zeros(())
        self._known = jax.device_get((size, parameters, prepared, key))
        try:
            self._use(program, self._empty(program))
        except Unsupported as unsupported:
            check_fallback(program, unsupported)
            program = program._replace(is_native=False)
            self._use(program, self._empty(program))

    def _empty(self, program: Program) -> Memory:
        return compiled(traced_step.start, program, self._known, cpu_devices()[0])(*self._known)

    def _use(self, program: Program, memory: Memory) -> None:
        self._advance: Callable[[], ArrayTree]
        arguments = memory, self._words
        if program.is_native:
            executable = native.compiled(traced_step.step, program, arguments, in_place=True)
            self._advance = executable.bound(*arguments)
        else:
            step: Callable[..., ArrayTree] = jax.disable_jit()(partial(traced_step.step, program))
            if not self._is_debugging:
                step = xla.compiled(
                    traced_step.step, program, arguments, cpu_devices()[0], in_place=True
                )
            self._advance = partial(self._advance_in_jax, step)
        self._program, self._memory, self.length = program, memory, program.ranks
        self._estimate: Callable[[], ArrayTree] | None = None  # compiled at the first bid

    @live_settings()
    def _advance_in_jax(self, step: Callable[..., tuple[Memory, jax.Array]]) -> jax.Array:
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

    def set_room(self, by_budget: list[int], reduced: int, settled: Settled) -> None:
        """Between two offers. `reduced` is the room of the reduction of several budgets."""
        rooms: list[ArrayTree] = [by_budget[0], None]
        if len(by_budget) > 1:
            several, size = np.array(by_budget), self._known[0]
            rooms = [reduced if self._program.is_reduced else tightest(several, size, np), several]
        carry, new = self._memory.carry, (Room(*rooms), settled)
        if self._program.is_native:
            jax.tree.map(np.copyto, (carry.room, carry.settled), new)
            return
        with live_settings():
            room, settled = jax.tree.map(lambda leaf: jnp.array(np.asarray(leaf)), new)
        self._memory = self._memory._replace(carry=carry._replace(room=room, settled=settled))

    def message(self, by_value: int, by_density: int, *numbers: float) -> bytes:
        """An offer's labels, which are 0 if it is ignored, and the numbers that `decoded` names."""
        labels = by_density << 64 * LABEL_WORDS | by_value
        return labels.to_bytes(16 * LABEL_WORDS, "little") + self._numbers.pack(*numbers)

    def advance(self, message: bytes) -> bool | float:
        """Whether the offer is taken, or of a fractional one the part."""
        self._message[:] = message
        answer: float = self._advance().item()
        if self._program.fractional:
            raise_for(int(max(-answer, 0)), self._program.name)
            return answer
        faults, taken = divmod(int(answer), 2)
        if faults:
            raise_for(faults, self._program.name)
        return taken == 1

    def estimate_bid(self, message: bytes, room: float) -> float | None:
        """See `estimated_bid`. None where it has no answer, or would be no quicker than asking."""
        if not self._program.is_native:
            return None
        if self._estimate is None:
            arguments = self._memory, self._words, self._room
            executable = native.compiled(estimated_bid, self._program, arguments, in_place=True)
            self._estimate = executable.bound(*arguments)
        self._message[:], self._room[()] = message, room
        estimate: float = self._estimate().item()
        return None if math.isnan(estimate) else estimate
