"""Which results differ between lanes. A loop must know that before it stores its first carry."""

from collections.abc import Sequence
from itertools import compress
from operator import or_
from typing import Any

from kspjax.engine.native.generator.region import Equation, Region


def of_region(region: Region, inputs: Sequence[bool]) -> list[bool]:
    """For each output, given which inputs are varying."""
    if not any(inputs):
        return [False] * len(region.outputs)
    if (key := tuple(inputs)) not in region.varying_outputs:
        varying = set(compress(region.inputs, inputs))
        for equation in region.equations:
            if not varying.isdisjoint(equation.inputs):
                outputs = of_equation(equation, [each in varying for each in equation.inputs])
                varying.update(compress(equation.outputs, outputs))
        region.varying_outputs[key] = [each in varying for each in region.outputs]
    return region.varying_outputs[key]


def of_equation(equation: Equation, inputs: Sequence[bool]) -> list[bool]:
    given: dict[str, Any] = equation.parameters
    if equation.name == "scan":
        return _of_loop(given["body"], inputs, given["constants"], given["carries"])
    if equation.name == "while":
        for_test, for_body = inputs[: given["test_constants"]], inputs[given["test_constants"] :]
        carries = _of_loop(given["body"], for_body, given["constants"], len(equation.outputs))
        # If the lanes leave at different turns, so do all their carries differ.
        (leave_apart,) = of_region(given["test"], [*for_test, *carries])
        return [leave_apart or each for each in carries]
    if equation.name == "cond" and not inputs[0]:
        by_branch = (of_region(branch, inputs[1:]) for branch in given["branches"])
        return list(map(any, zip(*by_branch, strict=True)))
    return [any(inputs)] * len(equation.outputs)


def _of_loop(body: Region, inputs: Sequence[bool], constants: int, carries: int) -> list[bool]:
    """A carry is varying if it is so after any number of turns."""
    inputs, carry = list(inputs), slice(constants, constants + carries)
    while True:
        outputs = of_region(body, inputs)
        widened = list(map(or_, inputs[carry], outputs))
        if widened == inputs[carry]:
            return widened + outputs[carries:]
        inputs[carry] = widened
