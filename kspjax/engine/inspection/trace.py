"""One trace of a rule, and the `Inspection` that it gives."""

from functools import lru_cache
from typing import NamedTuple

import jax
import numpy as np
from jax.extend.core import ClosedJaxpr

from kspjax.core.faults import UNWATCHED
from kspjax.core.jax_settings import is_debugging, own_settings
from kspjax.core.matroids import empty_set
from kspjax.core.rule import Budgets, ByDensity
from kspjax.core.types import ArrayTree, Traced
from kspjax.engine.arrays import Items, ProblemSize
from kspjax.engine.inspection.categories import features_used_as_indices, listing_categories
from kspjax.engine.inspection.jaxprs import names_read, updates_arrays
from kspjax.engine.inspection.misuses import explaining
from kspjax.engine.program import Inspection, Program
from kspjax.engine.runtime import disk_cache
from kspjax.engine.step import Stepper, any_arrival
from kspjax.errors import InputError


class Shapes(NamedTuple):
    """Of a tree of arrays, in a form that can be a cache's key."""

    tree: ArrayTree
    leaves: tuple[tuple[tuple[int, ...], np.dtype], ...]

    @classmethod
    def of(cls, arrays: ArrayTree) -> "Shapes":
        leaves, tree = jax.tree.flatten(arrays)
        return cls(tree, tuple((leaf.shape, leaf.dtype) for leaf in leaves))

    def abstract(self, **options: object) -> ArrayTree:
        return self.tree.unflatten([jax.ShapeDtypeStruct(*leaf, **options) for leaf in self.leaves])


def any_size(program: Program) -> ProblemSize:
    """Of the right types, for tracing."""
    announced = jax.ShapeDtypeStruct((program.max_n,), np.float64)
    by_name, count = dict.fromkeys(program.structure.announced, announced), program.budgets
    budgets = Budgets(np.ones(count, np.int64), np.ones(count)) if count > 1 else None
    return ProblemSize(np.int64(1), np.int64(1), np.int64(1), np.float64(1), by_name, budgets)


@own_settings()
def trace(
    program: Program, shapes: Shapes, rehearsals: int = 0
) -> tuple[list[ClosedJaxpr], Inspection]:
    """The jaxprs of `prepare`, and of `init` with one step, after so many unrecorded steps."""
    steppers = []

    def tables(size: ProblemSize, parameters: Traced) -> ArrayTree:
        return Stepper(program, size, parameters).prepared

    def one_step(
        known: dict, time: jax.Array, parameters: Traced, prepared: ArrayTree
    ) -> ArrayTree:
        size = ProblemSize._make(known[name] for name in ProblemSize._fields)
        item = Items._make(known[name] for name in Items._fields)
        steppers.append(stepper := Stepper(program, size, parameters, prepared))
        carry = stepper.init(known["key"], known["order"])
        for _ in range(rehearsals):
            jax.eval_shape(lambda: stepper.ask(carry, item, time))
        after, wanted = stepper.ask(carry, item, time)
        return after.between_steps().state, wanted

    (item, time), size, parameters = any_arrival(program), any_size(program), shapes.abstract()
    order = ByDensity(*np.zeros((4, 1), np.int32)) if program.knows_order else None
    known = size._asdict() | item._asdict() | {"key": np.uint64(0), "order": order}
    with explaining(program.name), UNWATCHED(True), listing_categories() as categories:
        preparing, prepared = jax.make_jaxpr(tables, return_shape=True)(size, parameters)
        stepping = jax.make_jaxpr(one_step)(known, time, parameters, prepared)
    state, outcomes = stepping.out_avals[:-1], steppers[0].coin_outcomes
    return [preparing, stepping], program.inspection._replace(
        reads=names_read(preparing, size) | names_read(stepping, known),
        state_bytes=_budget_bytes(program) + _bytes(state) + _matroid_bytes(program),
        largest_array=max((leaf.size for leaf in state), default=0),
        operations=len(stepping.eqns),
        updates_arrays=updates_arrays(stepping),
        indices=features_used_as_indices(stepping, known),
        categories=frozenset(categories),
        scenarios=outcomes["init"] * outcomes["step"] ** program.max_n if program.exact else 1,
        gives_parts=stepping.out_avals[-1].dtype != bool,
    )


def _bytes(arrays: ArrayTree) -> int:
    return sum(leaf.size * leaf.dtype.itemsize for leaf in jax.tree.leaves(arrays))


def _budget_bytes(program: Program) -> int:
    """Each has a room, and with actual weights an overflow and the two sums of `Settled`."""
    return 8 * program.budgets * (4 if program.has_actual_weights else 1)


def _matroid_bytes(program: Program) -> int:
    shape = program.matroid
    return 0 if shape is None else _bytes(jax.eval_shape(lambda: empty_set(shape)))


def reinspected(program: Program, shapes: Shapes) -> Program:
    """For a rule that is built in or has its digest, and so need be traced only once."""
    return program._replace(
        inspection=_untraced(program) if is_debugging() else _once(program, shapes)
    )


@lru_cache(maxsize=1024)
def _once(program: Program, shapes: Shapes) -> Inspection:
    return disk_cache.of_program(program, ("inspection", shapes), lambda: trace(program, shapes)[1])


def _untraced(program: Program) -> Inspection:
    if program.budgets > 1:
        raise InputError("several budgets need jit, which shows whether a rule reads them")
    if program.exact:
        raise InputError("orders=all needs jit; debug with kspjax.replay or a Selector")
    # Nothing is known, so everything that costs only time is taken to be read.
    features = (f"features.{name}" for name in program.structure.features)
    return Inspection(frozenset({"value_code", "density_code", "features", *features, "elapsed"}))
