"""Finds where a scan's first phase ends, such as a rule's sample.

Until then each comparison of the time with a fixed bound has a known answer. In a copy of the body
that has those answers, LLVM drops the work that only later arrivals need.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from kspjax.engine.native.generator.builder import BOOL, INT64, Value
from kspjax.engine.native.generator.memory import Array
from kspjax.engine.native.generator.region import Equation, Region, Variable

_HOLDS_BEFORE_THE_BOUND = {"lt": True, "le": True, "gt": False, "ge": False}  # of time, bound


class Phases(NamedTuple):
    bounds: Region  # gives them from the scan's inputs; the least of them ends the first phase
    early: Region  # the body for that phase


def phases_of(scan: Equation, x: Sequence[Array]) -> Phases | None:
    """None if the body compares no `arange` with a fixed bound."""
    body, first, carries = (scan.parameters[key] for key in ("body", "constants", "carries"))
    scanned = list(zip(body.inputs, x, strict=True))[first + carries :]
    times = {variable for variable, array in scanned if _is_arange(array)}
    pairs = zip(body.inputs[first : first + carries], body.outputs, strict=False)
    changing = {old for old, new in pairs if old is not new} | set(body.inputs[first + carries :])
    bounds, early = [], []
    for equation in body.equations:
        if not changing.isdisjoint(equation.inputs):
            changing.update(equation.outputs)
        if equation.name in _HOLDS_BEFORE_THE_BOUND and equation.outputs[0].shape == ():
            left, right = equation.inputs
            time, bound = (left, right) if left in times else (right, left)
            if time in times and bound not in changing:
                holds = _HOLDS_BEFORE_THE_BOUND[equation.name] == (time is left)
                answer = Variable((), BOOL, np.array(holds))
                equation = Equation("copy", [answer], equation.outputs, {})
                bounds.append(bound)
        early.append(equation)
    if not bounds:
        return None
    return Phases(
        Region.computing(bounds, body.inputs, body.equations),
        Region.computing(body.outputs, body.inputs, early),
    )


def _is_arange(array: Array) -> bool:
    """Whether each element is its own index."""
    index = Value("%index", INT64)
    is_plain = len(array.shape) == 1 and array.dtype == INT64 and not (array.cost or array.reads)
    return is_plain and array.at((index,)) == index
