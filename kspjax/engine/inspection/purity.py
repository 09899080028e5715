"""Traces a user's rule before every run, since the data that it reads may have changed.

Compilations are then looked up by what the rule computes, and not by which function it is. A rule
that is new is also checked for the faults that a trace can show.
"""

import uuid
from functools import lru_cache
from itertools import pairwise
from typing import Any

import jax
import jax.numpy as jnp
from jax.interpreters.partial_eval import dce_jaxpr

from kspjax.core.blocks.base import Block
from kspjax.core.faults import UNWATCHED
from kspjax.core.jax_settings import is_debugging, is_tracing, own_settings
from kspjax.core.keys import BLINDFOLD, Key
from kspjax.core.parameters import is_traced
from kspjax.core.types import ArrayTree, Traced
from kspjax.engine.arrays import ProblemSize
from kspjax.engine.inspection import randomness
from kspjax.engine.inspection.jaxprs import digest, equations, is_users_own
from kspjax.engine.inspection.misuses import KEEP_MEMORY_IN_THE_STATE
from kspjax.engine.inspection.trace import Shapes, any_size, reinspected, trace
from kspjax.engine.program import Program
from kspjax.engine.step import Carry, Stepper, any_arrival
from kspjax.errors import InputError
from kspjax.support.notes import log_note_once

# A draw that only decides an `if` leaves two traces alike half the time, so a suspect gets more.
_TRACES_OF_A_SUSPECT = 12
_FIXED_KEY = (
    "it draws from a JAX key that is the same in every order, and so would repeat one draw; use "
    "problem.coins, or make the key from them with "
    "jax.random.key(jnp.int64(problem.coins.uniform() * 2**53)). Constant random weights belong "
    "outside init and step"
)


def broken_contract(name: str, faults: dict[str, str]) -> InputError:
    lines = [f"{name} breaks the contract:", *(f"{check}: {why}" for check, why in faults.items())]
    return InputError("\n- ".join(lines))


@own_settings()
def inspected(program: Program, shapes: Shapes) -> Program:
    """The program with its inspection. Built-in rules read no outside data, and are tested."""
    if program.structure.is_built_in or is_debugging():
        return reinspected(program, shapes)
    traces, inspection = trace(program, shapes)
    if any(map(is_users_own, equations(*traces))):
        traces, inspection = trace(_unseen(program, has_inner_traces=True), shapes)
    # Under a user's own `jit` or `vmap` a rule may close over traced arrays. Elsewhere they leaked.
    closes_over_tracers = is_traced([each.consts for each in traces])
    if closes_over_tracers and not is_tracing():
        raise _unsteady(program)
    program = program._replace(inspection=inspection._replace(digest=digest(traces)))
    draws = any(each.primitive.name in randomness.JAX_DRAWS for each in equations(*traces))
    _check_once(program, shapes, draws and not closes_over_tracers)  # such a key may well vary
    return _unseen(program) if closes_over_tracers else program


def _unseen(program: Program, **changes: Any) -> Program:
    """One for which no cache holds a trace."""
    inspection = program.inspection._replace(digest=uuid.uuid4().hex, **changes)
    return program._replace(inspection=inspection)


@lru_cache(maxsize=1024)
def _check_once(program: Program, shapes: Shapes, draws_with_jax: bool) -> None:
    if draws_with_jax:
        _check_keys(program, shapes)
    before = randomness.global_generators()
    _check_trace(program, shapes, rehearsals=1)
    is_named = randomness.names_a_generator(program.structure.definition.factory)
    if (is_named and not draws_with_jax) or randomness.global_generators() != before:
        states = []
        for rehearsals in range(2, _TRACES_OF_A_SUSPECT):
            _check_trace(program, shapes, rehearsals)
            states.append(randomness.global_generators())
        # A lopsided toss may fall alike every time, but it still moves an unseeded generator on.
        if is_named and all(earlier != later for earlier, later in pairwise(states)):
            raise _unsteady(program)
    if _peeks(program, shapes):
        fault = "it reads the inside of a key, which ranks items still to come; only compare keys"
        raise broken_contract(program.name, {"no look-ahead": fault})


def _check_trace(program: Program, shapes: Shapes, rehearsals: int) -> None:
    if digest(trace(_unseen(program), shapes, rehearsals)[0]) != program.inspection.digest:
        raise _unsteady(program)


def _unsteady(program: Program) -> InputError:
    fault = f"no two traces agree; {KEEP_MEMORY_IN_THE_STATE}"
    return broken_contract(program.name, {"jit equals eager": fault})


def _check_keys(program: Program, shapes: Shapes) -> None:
    """The rule is made outside the trace that is searched, since it may draw constant weights."""
    traces = []

    def make(size: ProblemSize, parameters: Traced) -> None:
        stepper = Stepper(program, size, parameters)

        def one_step(key: jax.Array) -> ArrayTree:
            return stepper.ask(stepper.init(key), *any_arrival(program))

        traces.append(jax.make_jaxpr(one_step)(jnp.uint64(0)))
        traces.append(jax.make_jaxpr(lambda: stepper.prepare())())

    with UNWATCHED(True):
        jax.eval_shape(make, any_size(program), shapes.abstract())
    stepping, preparing = traces
    if randomness.draws_from_a_fixed_key(stepping, [True]):
        raise broken_contract(program.name, {"fresh coins": _FIXED_KEY})
    if randomness.draws_from_a_fixed_key(preparing, []):
        log_note_once(
            f"what {program.name} draws in prepare is the same in every order, as suits constant "
            "weights; for a toss, use problem.coins in init or step"
        )


def _peeks(program: Program, shapes: Shapes) -> bool:
    """Whether a decision, or a plain part of the state, depends on a key's hidden code."""

    def init(*given: ArrayTree) -> Carry:
        return Stepper(program, *given).init(jnp.uint64(0))

    def one_step(keys: list[Key], arrival: tuple, carry: Carry, *given: ArrayTree) -> ArrayTree:
        item = arrival[0]._replace(value_code=keys[0]._code, density_code=keys[1]._code)
        carry, taken = Stepper(program, *given).step(carry.between_steps(), item, arrival[1])
        parts = jax.tree.leaves(carry.state, is_leaf=lambda node: isinstance(node, Key | Block))
        return taken, [part for part in parts if not isinstance(part, Key | Block)]

    arrival, given = any_arrival(program), (any_size(program), shapes.abstract())
    keys = [Key(arrival[0].value_code, "value"), Key(arrival[0].density_code, "density")]
    with BLINDFOLD(True), UNWATCHED(True):
        arguments = keys, arrival, jax.eval_shape(init, *given), *given
        traced = jax.make_jaxpr(one_step)(*arguments)
    live, is_used = dce_jaxpr(traced.jaxpr, [True] * len(traced.out_avals))
    if any(each.primitive.name == "while" and is_users_own(each) for each in equations(live)):
        return False  # JAX takes all that enters a while loop to be read, so this proves nothing
    leaves = jax.tree.leaves(arguments, is_leaf=lambda node: isinstance(node, Key))
    return any(used and isinstance(leaf, Key) for used, leaf in zip(is_used, leaves, strict=True))
