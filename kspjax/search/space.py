"""An algorithm's tunable parameters as one unconstrained vector."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from kspjax.core.algorithm import Algorithm
from kspjax.core.parameters import Integer, Range, Real, Simplex
from kspjax.core.setting import Setting
from kspjax.errors import InputError
from kspjax.instances.instance import Instance

# A logit never reaches its ends, yet the best value may lie there (a weight limit of the whole
# capacity). So ranges are stretched by this part at each end, and values are clipped back.
_EDGE = 2e-3


class Axis(NamedTuple):
    """Bounded numbers map through a logit, unbounded ones a logarithm, a simplex a softmax."""

    name: str
    span: Range
    start: Any

    @property
    def size(self) -> int:
        return int(np.size(self.start))

    def _ends(self) -> tuple[float, float]:
        assert isinstance(self.span, Real | Integer)
        margin = 0.5 * isinstance(self.span, Integer)  # so that the end values get a whole cell
        return self.span.low - margin, float(self.span.high) + margin

    def encode(self, value: Any) -> np.ndarray:
        value = np.atleast_1d(np.asarray(value, float))
        if isinstance(self.span, Simplex):
            return np.log(np.maximum(value, _EDGE))
        low, high = self._ends()
        if math.isinf(high):
            return np.log(np.where(value > low, value - low, _EDGE))
        part = (value - low) / (high - low)
        part = np.where(part <= 0, -0.8 * _EDGE, np.where(part >= 1, 1 + 0.8 * _EDGE, part))
        part = (part + _EDGE) / (1 + 2 * _EDGE)
        return np.log(part / (1 - part))

    def decode(self, coordinates: np.ndarray) -> Any:
        if isinstance(self.span, Simplex):
            weights = np.exp(coordinates - coordinates.max())
            return (weights / weights.sum()).tolist()
        low, high = self._ends()
        if math.isinf(high):
            value = low + np.exp(coordinates)
        else:
            part = (1 + np.tanh(coordinates / 2)) / 2 * (1 + 2 * _EDGE) - _EDGE
            value = np.clip(low + (high - low) * part, low, high)
        if isinstance(self.span, Integer):
            return int(np.clip(np.rint(value[0]), low + 0.5, high - 0.5))
        return value.reshape(np.shape(self.start)).tolist()

    def anywhere(self, generator: np.random.Generator) -> np.ndarray:
        """Uniform over a bounded range, and around the start on any other."""
        if isinstance(self.span, Simplex):
            return np.log(generator.exponential(size=self.size))
        if math.isinf(self._ends()[1]):
            return self.encode(self.start) + generator.normal(size=self.size)
        return generator.logistic(size=self.size)

    def grid(self, points: int) -> list[Any]:
        if np.ndim(self.start) > 0:
            raise InputError(f"{self.name} is a list, so a grid needs its values spelled out")
        low, high = self._ends()
        if math.isinf(high):
            offsets = np.linspace(-3, 3, points)
            return [self.decode(self.encode(self.start) + offset) for offset in offsets]
        middles = low + (high - low) * (np.arange(points) + 0.5) / points
        return list(dict.fromkeys(self.decode(self.encode(middle)) for middle in middles))


class Space(NamedTuple):
    algorithm: Algorithm
    axes: list[Axis]

    @classmethod
    def of(
        cls, algorithm: Algorithm, instances: Sequence[Instance], names: Sequence[str] | None
    ) -> "Space":
        ranges = algorithm.definition.ranges
        if not ranges:
            raise InputError(f"{algorithm.name} declares no parameters to tune")
        if unknown := [name for name in names or [] if name not in ranges]:
            raise InputError(
                f"{algorithm.name} cannot tune {unknown[0]!r}; it declares {', '.join(ranges)}. "
                "A parameter that changes shapes goes in `shapes`"
            )
        tightest = min(instances, key=lambda instance: instance.k or 0)
        starts, axes = algorithm.resolved(Setting.of(tightest)).parameters, []
        for name in names or ranges:
            span = ranges[name]
            if isinstance(span, Integer) and span.high == "k":
                span = Integer(span.low, max(tightest.k or 0, span.low))
            axes.append(Axis(name, span, starts[name]))
        return cls(algorithm, axes)

    def start(self) -> np.ndarray:
        return np.concatenate([axis.encode(axis.start) for axis in self.axes])

    def anywhere(self, generator: np.random.Generator) -> np.ndarray:
        return np.concatenate([axis.anywhere(generator) for axis in self.axes])

    def values(self, vector: np.ndarray) -> dict[str, Any]:
        parts = np.split(vector, np.cumsum([axis.size for axis in self.axes])[:-1])
        return {axis.name: axis.decode(part) for axis, part in zip(self.axes, parts, strict=True)}

    def at(self, vector: np.ndarray) -> Algorithm:
        return self.algorithm.with_parameters(**self.values(vector))

    def reals_from(self, algorithm: Algorithm) -> "Space":
        """The space that starts at `algorithm` and leaves its integers alone."""
        reals = [axis for axis in self.axes if not isinstance(axis.span, Integer)]
        return Space(algorithm, [a._replace(start=algorithm.parameters[a.name]) for a in reals])


def flattened(values: dict[str, Any]) -> dict[str, float]:
    """One number to a key, as charts need them."""
    return {
        name if np.ndim(value) == 0 else f"{name}_{index}": float(entry)
        for name, value in values.items()
        for index, entry in enumerate(np.atleast_1d(value))
    }
