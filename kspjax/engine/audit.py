"""Traces a user's rule before every run, since the data that it reads may have changed.

Compilations are then looked up by what the rule computes, and not by which function it is. A rule
that is new is also checked for the two faults that a trace can show.
"""

import hashlib
import re
import uuid
from collections.abc import Iterator
from functools import lru_cache
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
from jax.extend.core import ClosedJaxpr, Jaxpr, JaxprEqn, Literal
from jax.interpreters.partial_eval import dce_jaxpr

from kspjax.core.blocks.base import Block
from kspjax.core.faults import UNWATCHED
from kspjax.core.jax_settings import is_debugging, own_settings
from kspjax.core.keys import BLINDFOLD, Key
from kspjax.core.types import ArrayTree, State, Traced
from kspjax.engine.fusion import inner_jaxprs
from kspjax.engine.lane import Columns, Facts, Lane, Runner, any_arrival
from kspjax.engine.program import Content, Program
from kspjax.engine.survey import Shapes, any_facts, explaining
from kspjax.errors import InputError

_LIBRARIES = str(Path(jax.__file__).parent), str(Path(__file__).parents[1])


def broken_contract(name: str, faults: dict[str, str]) -> InputError:
    lines = [f"{name} breaks the contract:", *(f"{check}: {why}" for check, why in faults.items())]
    return InputError("\n- ".join(lines))


@own_settings()
def audited(program: Program, shapes: Shapes) -> Program:
    """The program with its content. Built-in rules read no outside data, and are tested."""
    if program.structure.is_built_in or is_debugging():
        return program
    traced = _trace(program, shapes)
    has_inner_traces = any(map(_is_users_own, _equations(traced)))
    if has_inner_traces:
        traced = _trace(_unseen(program), shapes)
    program = program._replace(content=Content(_digest(traced), has_inner_traces))
    _check_once(program, shapes)
    return program


def _unseen(program: Program) -> Program:
    return program._replace(content=Content(uuid.uuid4().hex, has_inner_traces=True))


def _runner(program: Program, facts: Facts, parameters: Traced) -> Runner:
    rule = program.rule(parameters)
    return Runner(rule, program.sizes, facts, Runner(rule, program.sizes, facts).prepare())


def _trace(program: Program, shapes: Shapes, rehearsals: int = 0) -> ClosedJaxpr:
    def one_step(facts: Facts, parameters: Traced, arrival: tuple) -> ArrayTree:
        runner = _runner(program, facts, parameters)
        lane = runner.start(jnp.uint64(0))
        for _ in range(rehearsals):
            jax.eval_shape(lambda: runner.advance(lane, *arrival))
        return runner.advance(lane, *arrival), runner.rule.shortlist

    with explaining(program), UNWATCHED(True):
        return jax.make_jaxpr(one_step)(
            any_facts(program), shapes.abstract(), any_arrival(program.sizes)
        )


def _equations(jaxpr: Jaxpr | ClosedJaxpr) -> Iterator[JaxprEqn]:
    for equation in jaxpr.eqns:
        yield equation
        for inner in inner_jaxprs(equation):
            yield from _equations(inner)


def _is_users_own(equation: JaxprEqn) -> bool:
    """Whether it holds a trace of the user's code, which JAX may have taken from its cache."""
    places = (
        getattr(each, "jaxpr", each).debug_info.func_src_info for each in inner_jaxprs(equation)
    )
    return any(not any(library in str(place) for library in _LIBRARIES) for place in places)


def _digest(traced: ClosedJaxpr) -> str:
    constants = list(traced.consts)
    outputs = list(traced.jaxpr.outvars)
    for equation in _equations(traced):
        outputs += equation.invars
        for inner in inner_jaxprs(equation):
            constants += getattr(inner, "consts", [])
            outputs += getattr(inner, "jaxpr", inner).outvars
    constants += [atom.val for atom in outputs if isinstance(atom, Literal)]
    digest = hashlib.sha256(re.sub(r"0x[0-9a-f]+", "", str(traced)).encode())
    for constant in constants:
        is_random_key = jnp.issubdtype(jax.typeof(constant).dtype, jax.dtypes.prng_key)
        digest.update(
            np.asarray(jax.random.key_data(constant) if is_random_key else constant).tobytes()
        )
    return digest.hexdigest()


@lru_cache(maxsize=1024)
def _check_once(program: Program, shapes: Shapes) -> None:
    again = _unseen(program) if program.content.has_inner_traces else program
    if _digest(_trace(again, shapes, rehearsals=1)) != program.content.digest:
        cure = "keep all memory in the state, and draw only from problem.coins"
        raise broken_contract(program.name, {"jit equals eager": f"no two traces agree; {cure}"})
    if _peeks(program, shapes):
        fault = "it reads the inside of a key, which ranks items still to come; only compare keys"
        raise broken_contract(program.name, {"no look-ahead": fault})


def _peeks(program: Program, shapes: Shapes) -> bool:
    """Whether a decision, or a plain part of the state, depends on a key's hidden code."""

    def start(facts: Facts, parameters: Traced) -> Lane:
        return _runner(program, facts, parameters).start(jnp.uint64(0))

    def one_step(arrival: tuple, lane: Lane, facts: Facts, parameters: Traced) -> ArrayTree:
        row, value_key, density_key, time = arrival
        row = Columns._make(row)._replace(
            value_code=value_key._code, density_code=density_key._code
        )
        lane, taken = _runner(program, facts, parameters).advance(lane, row, time)
        parts = jax.tree.leaves(lane.state, is_leaf=lambda node: isinstance(node, Key | Block))
        return taken, [part for part in parts if not isinstance(part, Key | Block)]

    (row, time), parameters = any_arrival(program.sizes), shapes.abstract()
    arrival = row, Key(row.value_code, "value"), Key(row.density_code, "density"), time
    with BLINDFOLD(True), UNWATCHED(True):
        arguments = (
            arrival,
            jax.eval_shape(start, any_facts(program), parameters),
            any_facts(program),
            parameters,
        )
        traced = jax.make_jaxpr(one_step)(*arguments)
    live, is_used = dce_jaxpr(traced.jaxpr, [True] * len(traced.out_avals))
    if any(each.primitive.name == "while" and _is_users_own(each) for each in _equations(live)):
        return False  # JAX takes all that enters a while loop to be read, so this proves nothing
    return any(used and is_key for used, is_key in zip(is_used, _are_keys(arguments), strict=True))


def _are_keys(tree: State) -> list[bool]:
    leaves = jax.tree.leaves(tree, is_leaf=lambda node: isinstance(node, Key))
    return [isinstance(leaf, Key) for leaf in leaves]
