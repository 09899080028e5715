"""A jaxpr as a flat list of equations: calls are inlined, and what nothing reads is dropped."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import jax
import numpy as np
from jax.extend.core import ClosedJaxpr, Jaxpr, JaxprEqn, Literal

from kspjax.engine.native.generator.builder import Unsupported, checked_type

# Each is the jaxpr in this parameter, as long as nothing differentiates or batches it.
_CALLS = {
    "jit": "jaxpr",
    "remat2": "jaxpr",
    "closed_call": "call_jaxpr",
    "custom_jvp_call": "call_jaxpr",
    "custom_vjp_call": "call_jaxpr",
    "custom_vmap_call": "call",
}
_IDENTITIES = "stop_gradient", "optimization_barrier"


@dataclass(eq=False)
class Variable:
    shape: tuple[int, ...]
    dtype: np.dtype
    constant: np.ndarray | None = None

    @classmethod
    def of(cls, aval: Any, constant: Any = None) -> "Variable":
        if not isinstance(aval, jax.core.ShapedArray):
            raise Unsupported(f"a value of the kind {type(aval).__name__}")
        if isinstance(constant, jax.core.Tracer):
            raise Unsupported("an array that is traced outside")
        dtype = checked_type(aval.dtype)
        return cls(aval.shape, dtype, None if constant is None else np.asarray(constant, dtype))


class Equation(NamedTuple):
    name: str
    inputs: list[Variable]
    outputs: list[Variable]
    parameters: dict[str, Any]


@dataclass
class Region:
    """The body of a function, of a loop or of a branch."""

    inputs: list[Variable]
    equations: list[Equation]
    outputs: list[Variable]
    varying_outputs: dict[tuple, list[bool]] = field(default_factory=dict)  # by varying inputs

    @classmethod
    def of(cls, jaxpr: Jaxpr | ClosedJaxpr) -> "Region":
        inputs = [Variable.of(each.aval) for each in getattr(jaxpr, "jaxpr", jaxpr).invars]
        equations: list[Equation] = []
        outputs = _inline(jaxpr, inputs, equations)
        return cls.computing(outputs, inputs, equations)

    @classmethod
    def computing(
        cls, outputs: list[Variable], inputs: list[Variable], equations: Sequence[Equation]
    ) -> "Region":
        """With just the equations that these outputs need."""
        needed, kept = set(outputs), []
        for equation in reversed(equations):
            if not needed.isdisjoint(equation.outputs):
                needed.update(equation.inputs)
                kept.append(equation)
        return cls(inputs, kept[::-1], outputs)


def _inline(jaxpr: Any, arguments: list[Variable], equations: list[Equation]) -> list[Variable]:
    """Appends its equations, and returns its outputs."""
    constants, jaxpr = getattr(jaxpr, "consts", ()), getattr(jaxpr, "jaxpr", jaxpr)
    known = dict(zip(jaxpr.invars, arguments, strict=True))
    for name, constant in zip(jaxpr.constvars, constants, strict=True):
        known[name] = Variable.of(name.aval, constant)

    def read(atom: Any) -> Variable:
        return Variable.of(atom.aval, atom.val) if isinstance(atom, Literal) else known[atom]

    for equation in jaxpr.eqns:
        name, inputs = equation.primitive.name, list(map(read, equation.invars))
        if name in _CALLS:
            outputs = _inline(equation.params[_CALLS[name]], inputs, equations)
        elif name in _IDENTITIES:
            outputs = inputs
        else:
            parameters = _parameters(equation)
            if equation.effects:  # such as a print, which has no output to keep it alive
                raise Unsupported(f"the primitive {name}")
            outputs = [Variable.of(each.aval) for each in equation.outvars]
            equations.append(Equation(name, inputs, outputs, parameters))
        known.update(zip(equation.outvars, outputs, strict=True))
    return list(map(read, jaxpr.outvars))


def _parameters(equation: JaxprEqn) -> dict[str, Any]:
    """Those of control flow become regions, and the counts of their inputs."""
    name, given = equation.primitive.name, equation.params
    if name == "cond":
        if given.get("branches_platforms") is not None:
            raise Unsupported("lax.platform_dependent")
        return {"branches": [Region.of(branch) for branch in given["branches"]]}
    if name == "while":
        return {
            "test": Region.of(given["cond_jaxpr"]),
            "body": Region.of(given["body_jaxpr"]),
            "test_constants": given["cond_nconsts"],
            "constants": given["body_nconsts"],
        }
    if name != "scan":
        return given
    if "ft_in" in given:  # as JAX 0.12 has it
        constants, carries, _ = (len(list(part)) for part in given["ft_in"].unpack())
    else:
        constants, carries = given["num_consts"], given["num_carry"]
    loop = {key: given[key] for key in ("length", "reverse", "unroll")}
    return loop | {"body": Region.of(given["jaxpr"]), "constants": constants, "carries": carries}
