"""Runs a function as native code between guard zones, and compares it with XLA."""

import math
from unittest import mock

import jax
import numpy as np
from jax import lax

from kspjax.engine.inspection.trace import Shapes
from kspjax.engine.native.executable import Executable, compile_function

LANES = 8
_GUARD, _SENTINEL = 1024, 0xA5  # how many bytes lie on either side of an array, and which


class Guards:
    """Hands out arrays amid a sentinel: a stray read changes a result, and a stray write shows."""

    def __init__(self):
        self._blocks = []

    def empty(self, shape, dtype):
        size = math.prod(np.atleast_1d(shape).astype(int)) * np.dtype(dtype).itemsize
        self._blocks.append(block := np.full(size + 2 * _GUARD, _SENTINEL, np.uint8))
        return block[_GUARD:-_GUARD].view(dtype).reshape(shape)

    def copy(self, array):
        inside = self.empty(array.shape, array.dtype)
        inside[...] = array
        return inside

    def are_intact(self):
        zones = (zone for block in self._blocks for zone in (block[:_GUARD], block[-_GUARD:]))
        return all((zone == _SENTINEL).all() for zone in zones)


def native(function, *example, lanes=1, in_place=False):
    """Like `jax.jit`. Each call checks that the code wrote nowhere but to its results."""
    shapes = Shapes.of(example)
    executable = Executable(compile_function(function, shapes, lanes, in_place), shapes)

    def call(*arguments):
        guards = Guards()
        given = jax.tree.map(guards.copy, arguments)
        with mock.patch.object(np, "empty", guards.empty):  # the outputs and the scratch memory
            run = executable.bound(*given)
        results = run()
        assert guards.are_intact(), "it wrote outside its arrays"
        before, after = (jax.tree.leaves(each[in_place:]) for each in (arguments, given))
        assert [x.tobytes() for x in before] == [x.tobytes() for x in after], "an input changed"
        return (given[0], results) if in_place else results

    return call


def xla(function, fuses=True):
    """Without LLVM's optimisations, which take longer than all else here.

    If XLA fuses, it errs where a slice of an array is written over a part that it overlaps.
    """
    options = {"xla_backend_optimization_level": 0, "xla_cpu_parallel_codegen_split_count": 1}
    options |= {} if fuses else {"xla_disable_hlo_passes": "fusion"}
    jitted = jax.jit(function, compiler_options=options)

    def call(*arguments):
        with jax.enable_x64(True):
            return jax.tree.map(np.asarray, jitted(*arguments))

    return call


def assert_same(found, expected, inexact=(), any_zero=()):
    """Of two dicts of results, whose names begin with a word that may ask for less."""
    assert jax.tree.structure(found) == jax.tree.structure(expected)
    faults = []
    for name in expected:
        word = name.split()[0]
        for own, other in zip(*map(jax.tree.leaves, (found[name], expected[name])), strict=True):
            assert (own.shape, own.dtype) == (other.shape, other.dtype), name
            wrong = ~_agree(own, other, word in inexact, word in any_zero)
            if wrong.any():
                places = np.argwhere(wrong)[:6].tolist()
                faults.append(f"{name} at {places}: {own[wrong][:6]}, not {other[wrong][:6]}")
    assert not faults, "\n".join(faults)


def _agree(found, expected, is_inexact, is_any_zero):
    if found.dtype.kind != "f":
        return found == expected
    limits = np.finfo(found.dtype)
    slack = 200 * limits.eps * is_inexact
    with np.errstate(all="ignore"):  # XLA flushes subnormal numbers to zero
        agree = np.isclose(found, expected, slack, max(slack, limits.tiny))
    if not is_any_zero:
        agree &= np.signbit(found) == np.signbit(expected)
    return agree | np.isnan(found) & np.isnan(expected)


def assert_as_xla(function, turns, mixes, fuses=True, **leniency):
    """Compares `function(**operands)`, one turn after another and in lanes.

    Args:
        function: returns a dict of results.
        turns: by name, the operands of all turns.
        mixes: for each run in lanes, the names of the operands that all turns share.
        fuses: see `xla`.
        leniency: see `assert_same`.
    """
    count = len(next(iter(turns.values())))
    assert count % LANES, "the last group of lanes is to be a partial one"
    once = jax.jit(lambda operands: function(**operands))  # so that it is traced once
    reference, expected = xla(once, fuses), {}
    for lanes, names in [(1, ()), *((LANES, names) for names in mixes)]:
        shared = {name: np.asarray(turns[name][count // 2]) for name in names}
        own = {name: turns[name] for name in turns if name not in names}

        def loop(shared, own, lanes=lanes):
            return lax.scan(lambda _, row: (None, once(shared | row)), None, own, unroll=lanes)[1]

        if names not in expected:
            rows = [reference(shared | {key: own[key][at] for key in own}) for at in range(count)]
            expected[names] = jax.tree.map(lambda *leaves: np.array(leaves), *rows)
        found = native(loop, shared, own, lanes=lanes)(shared, own)
        assert_same(found, expected[names], **leniency)
