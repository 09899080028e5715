"""One order whose items come one call at a time, as exact numbers."""

from fractions import Fraction

import numpy as np

from kspjax.core.algorithm import Algorithm, Setting
from kspjax.core.coins import coin_keys, draw_branch, tie_priorities
from kspjax.core.jax_settings import own_settings
from kspjax.core.rule import LABEL_WORDS, Mode
from kspjax.core.types import Parameters
from kspjax.engine.audit import audited
from kspjax.engine.branch import check_probabilities, reads_k
from kspjax.engine.lane import Facts, Sizes
from kspjax.engine.live_lane import LiveLane, Message
from kspjax.engine.program import Program
from kspjax.engine.survey import Shapes
from kspjax.errors import InputError
from kspjax.instances import decimals

# A label is an exponent, a mantissa, a priority and a time. The mantissa parts any two different
# densities of numbers with up to 36 digits.
_EXPONENT_BITS, _PRIORITY_BITS, _TIME_BITS = 12, 104, 24
_MANTISSA_BITS = 64 * LABEL_WORDS - _EXPONENT_BITS - _PRIORITY_BITS - _TIME_BITS
MAX_PRIORITY = 2**_PRIORITY_BITS - 1


class Stream:
    """Exact offers against an exact capacity. A rule that needs k gets it from the first weight."""

    def __init__(self, algorithm: Algorithm, n: int, capacity: Fraction, seed: int) -> None:
        self._algorithm, self._n, self._seed = algorithm, n, seed
        # The offers' digits are not known yet, so they are counted as finely as can be.
        self.scale = decimals.finest_scale(capacity)
        self.capacity_units = int(capacity * self.scale)
        self._priorities = tie_priorities(seed, n)
        self._time = 0
        self._needs_k = reads_k(algorithm, Setting(n, None))
        self._lane = None if self._needs_k else self._open(None)

    def decide(self, value: Fraction, weight: Fraction, priority: int | None = None) -> bool:
        units = -(-weight.numerator * self.scale // weight.denominator)  # up, never to overfill
        units = min(units, self.capacity_units + 1)
        if self._lane is None:
            k = decimals.how_many_fit(units, self.capacity_units, self._n)
            self._lane, self._common_weight = self._open(k), weight
        if self._needs_k and weight != self._common_weight:
            raise InputError(
                f"{self._algorithm.name} needs equal weights, but this one is {float(weight)} "
                f"and the first was {float(self._common_weight)}"
            )
        taken = self._lane.advance(self._message(value, weight, units, priority))
        self._time += 1
        return taken

    def _message(
        self, value: Fraction, weight: Fraction, units: int, priority: int | None
    ) -> Message:
        rough_weight = weight.numerator / weight.denominator
        if units > self.capacity_units:
            return Message(0, rough_weight, 0, units, self._time, 0, 0)
        if priority is None:
            priority = int(self._priorities[self._time])
        tie = (MAX_PRIORITY - priority) << _TIME_BITS | 2**_TIME_BITS - 1 - self._time
        rough_value = value.numerator / value.denominator
        density = rough_value / rough_weight if weight else np.inf if value else 0.0
        labels = (
            _label(value.numerator, value.denominator, tie),
            _label(value.numerator * weight.denominator, value.denominator * weight.numerator, tie),
        )
        return Message(rough_value, rough_weight, density, units, self._time, *labels)

    @own_settings()
    def _program(self, k: int | None) -> tuple[Program, Parameters]:
        resolved = self._algorithm.resolved(Setting(self._n, k))
        mixture = resolved.structure.mixture(resolved.traced)
        chances = np.asarray(mixture.probabilities, float)
        check_probabilities(resolved.name, chances, len(mixture.branches))
        sizes = Sizes(self._n, k or 1, self._n, Mode.LOCKSTEP)
        program = Program(resolved.structure, draw_branch(self._seed, chances), sizes, True)
        return audited(program, Shapes.of(resolved.traced)).resized(mode=Mode.LIVE), resolved.traced

    def _open(self, k: int | None) -> LiveLane:
        whole = np.array([self._n, k or 0, self.capacity_units], np.int64)
        facts = Facts(whole[0], whole[1], whole[2], np.float64(self.scale))
        program, parameters = self._program(k)
        return LiveLane(program, facts, parameters, coin_keys(self._seed, np.zeros(1))[0])


def _label(top: int, bottom: int, tie: int) -> int:
    """An integer in the order of `top / bottom`, and among equals in that of `tie`."""
    if not top:
        return tie
    exponent, mantissa = 2**_EXPONENT_BITS - 1, 0
    if bottom:
        shift = _MANTISSA_BITS + bottom.bit_length() - top.bit_length()
        mantissa = (top << shift) // bottom if shift >= 0 else top // (bottom << -shift)
        excess = mantissa >> _MANTISSA_BITS
        exponent, mantissa = 2 ** (_EXPONENT_BITS - 1) - shift + excess, mantissa >> excess
    return (exponent << _MANTISSA_BITS | mantissa) << _PRIORITY_BITS + _TIME_BITS | tie
