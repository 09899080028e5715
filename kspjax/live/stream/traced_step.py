"""What is compiled for live use: the engine's step, on an offer that comes as a message.

A message is 64-bit words: the labels of the value and of the density, the lowest word first, and
then the integers and the floats that `Message` names. On fractional items the answer and the units
are floats too.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import lax

from kspjax.core.blocks.trie import Trie
from kspjax.core.keys import Key, highest_code
from kspjax.core.rule import LABEL_WORDS, Settled
from kspjax.core.types import ArrayTree, State, Traced
from kspjax.engine.arrays import Items, ProblemSize
from kspjax.engine.program import Program
from kspjax.engine.step import Carry, Stepper

_KINDS = ("value", "density")


class _Ranking(NamedTuple):
    """The labels so far of one kind of key. The newest waits outside, as it does in a block."""

    trie: Trie
    newest: jax.Array


class Memory(NamedTuple):
    size: ProblemSize
    parameters: Traced
    prepared: ArrayTree
    carry: Carry
    rankings: dict[str, _Ranking]  # for the kinds of key that the rule compares


class Message(NamedTuple):
    counts: jax.Array  # or else the offer is forgotten
    answer: jax.Array  # 0, 1 or a part if it was given already, and else -1
    time: jax.Array
    item: Items  # without its codes
    labels: dict[str, jax.Array]  # by kind of key, the highest word first


def integers_in_a_message(program: Program) -> int:
    return 4 if program.budgets == 1 else 4 + program.budgets


def kinds_compared(program: Program) -> list[str]:
    return [kind for kind in _KINDS if f"{kind}_code" in program.reads]


def start(
    program: Program, size: ProblemSize, parameters: Traced, prepared: ArrayTree, key: jax.Array
) -> Memory:
    carry = Stepper(program, size, parameters, prepared).init(key)
    carry = carry._replace(settled=Settled.none(program.budgets))  # only the host changes it
    empty = _Ranking(Trie.empty(program.ranks, 1), jnp.zeros(LABEL_WORDS, jnp.uint64))
    return Memory(size, parameters, prepared, carry, dict.fromkeys(kinds_compared(program), empty))


def decoded(program: Program, words: jax.Array) -> Message:
    ends = [2 * LABEL_WORDS, 2 * LABEL_WORDS + integers_in_a_message(program)]
    labels, integers, floats = jnp.split(words, ends)
    labels = lax.bitcast_convert_type(labels, jnp.uint64).reshape(2, -1)[:, ::-1]
    (counts, answer, time, units), budget_units = integers[:4], integers[4:]
    if program.fractional:
        answer, units = (lax.bitcast_convert_type(each, float) for each in (answer, units))
    value, weight, density, elapsed, *features = lax.bitcast_convert_type(floats, float)
    named = dict(zip(program.structure.features, features, strict=True))
    item = Items(value, weight, density, units, None, None, named, elapsed, budget_units)
    return Message(counts > 0, answer, time, item, dict(zip(_KINDS, labels, strict=True)))


def step(program: Program, memory: Memory, words: jax.Array) -> tuple[Memory, jax.Array]:
    return answered(program, memory, decoded(program, words))


def answered(program: Program, memory: Memory, message: Message) -> tuple[Memory, jax.Array]:
    """The answer's lowest bit says whether the offer is taken, and the others are faults.

    On fractional items it is the part, or else the faults below 0.
    """
    counts, answer, time, item, labels = message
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
    item = item._replace(
        value_code=codes["value"],
        density_code=codes["density"],
        density_label=labels["density"],
        is_eligible=fits,
    )
    stepper = Stepper(program, memory.size, memory.parameters, memory.prepared)
    after, wanted = stepper.ask(before._replace(state=state), item, time)
    taken = before.room.granted(item, wanted, memory.size, program)
    # The room follows an answer that was given already, and else the rule's own.
    given = jnp.where(answer < 0, taken, answer.astype(taken.dtype))
    room = before.room.charged(item, given, memory.size, program)
    # An earlier release may have overspent.
    after = after._replace(room=jax.tree.map(lambda units: units.clip(0), room))
    carry = jax.tree.map(
        lambda new, old: new if new is old else jnp.where(counts, new, old), after, before
    )
    memory, faults = memory._replace(carry=carry, rankings=rankings), jnp.int32(after.faults)
    if program.fractional:
        return memory, jnp.where(faults > 0, -faults, taken)
    return memory, 2 * faults + taken


def _renumbered(state: State, kind: str, new: jax.Array) -> State:
    """Stored keys make way for a new one. An ignored item has no code."""

    def make_way(node: State) -> State:
        if not (isinstance(node, Key) and node.kind == kind):
            return node
        moves = (new > 0) & (node._code >= new) & (node._code < highest_code(node._code))
        return Key(jnp.where(moves, node._code + 2, node._code), kind)

    return jax.tree.map(make_way, state, is_leaf=lambda node: isinstance(node, Key))
