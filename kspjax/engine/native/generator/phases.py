"""Splits a scan into phases, such as a rule's sample and the arrivals after it.

Within a phase each comparison of the time with a fixed bound has a known answer. In a copy of the
body that has those answers, LLVM drops the work that only other phases need.
"""

from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from kspjax.engine.native.generator.builder import BOOL, INT64, Value
from kspjax.engine.native.generator.memory import Array
from kspjax.engine.native.generator.region import Equation, Region, Variable

_MOST_EQUATIONS = 1000  # in all copies of a body, of which each bound doubles the number
_MIRRORED = {"lt": "gt", "le": "ge", "gt": "lt", "ge": "le"}


class Phases(NamedTuple):
    bounds: Region  # gives them from the scan's inputs
    delays: list[int]  # 1 where a comparison's answer changes after its bound, and 0 where at it
    bodies: dict[tuple[bool, ...], Region]  # by which have changed, in an order that time can take


class _Comparison(NamedTuple):
    relation: str  # of the time to the bound
    bound: Variable
    answer: Variable


def phases_of(scan: Equation, x: Sequence[Array]) -> Phases | None:
    """None if the body compares no `arange` with a fixed bound."""
    body, found = scan.parameters["body"], _comparisons(scan, x)[:2]
    while found and len(body.equations) << len(found) > _MOST_EQUATIONS:
        found.pop()
    if not found:
        return None
    bodies = {}
    for changed in product((False, True), repeat=len(found)):
        answers = {
            each.answer: (each.relation in ("gt", "ge")) == has_changed
            for each, has_changed in zip(found, changed, strict=True)
        }
        equations = [_answered(equation, answers) for equation in body.equations]
        bodies[changed] = Region.computing(body.outputs, body.inputs, equations)
    bounds = Region.computing([each.bound for each in found], body.inputs, body.equations)
    return Phases(bounds, [int(each.relation in ("le", "gt")) for each in found], bodies)


def _comparisons(scan: Equation, x: Sequence[Array]) -> list[_Comparison]:
    body, first, carries = (scan.parameters[key] for key in ("body", "constants", "carries"))
    scanned = list(zip(body.inputs, x, strict=True))[first + carries :]
    times = {variable for variable, array in scanned if _is_arange(array)}
    pairs = zip(body.inputs[first : first + carries], body.outputs, strict=False)
    changing = {old for old, new in pairs if old is not new} | set(body.inputs[first + carries :])
    found = []
    for name, inputs, outputs, _ in body.equations:
        if not changing.isdisjoint(inputs):
            changing.update(outputs)
        if name in _MIRRORED and outputs[0].shape == ():
            left, right = inputs
            if left in times and right not in changing:
                found.append(_Comparison(name, right, outputs[0]))
            elif right in times and left not in changing:
                found.append(_Comparison(_MIRRORED[name], left, outputs[0]))
    return found


def _answered(equation: Equation, answers: dict[Variable, bool]) -> Equation:
    if (answer := answers.get(equation.outputs[0])) is None:
        return equation
    return Equation("copy", [Variable((), BOOL, np.array(answer))], equation.outputs, {})


def _is_arange(array: Array) -> bool:
    """Whether each element is its own index."""
    index = Value("%index", INT64)
    is_plain = len(array.shape) == 1 and array.dtype == INT64 and not (array.cost or array.reads)
    return is_plain and array.at((index,)) == index
