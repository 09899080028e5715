"""Whether a selector and a state file agree in settings and offers, and which is further on."""

import json
from collections.abc import Sequence
from contextlib import suppress
from fractions import Fraction
from typing import NamedTuple

from kspjax.core.algorithm import Algorithm
from kspjax.core.stored_algorithm import from_plain, plain
from kspjax.data.live_budgets import LiveBudgets
from kspjax.errors import InputError
from kspjax.live.journal import Stored
from kspjax.live.position import Position
from kspjax.support.input_types import Plain


class Progress(NamedTuple):
    position: Position
    lines: Sequence[str]  # of the present budget

    @classmethod
    def of(cls, stored: Stored) -> "Progress":
        with stored.naming_the_line():
            if "capacity" not in stored.setup:
                raise InputError("not part of a saved selector")
            return cls(Position.from_plain(stored.setup), stored.lines())

    @property
    def calls(self) -> int:
        """Those that changed anything, in all periods."""
        return self.position.earlier_lines + len(self.lines)

    def includes(self, other: "Progress") -> bool:
        """Whether this is what the other became, as far as the answers that are kept can show."""
        if not other.calls:
            return True
        own, theirs = self.position, other.position
        if own.index == theirs.index:
            is_alike = own.earlier_lines == theirs.earlier_lines
            return is_alike and self.lines[: len(other.lines)] == other.lines
        is_later = own.index is not None and (theirs.index is None or own.index > theirs.index)
        return is_later and own.earlier_lines >= other.calls

    def capacities(self) -> tuple[Fraction, ...]:
        """After the last `set_capacity`."""
        for line in reversed(self.lines):
            if line.startswith('{"call": "set_capacity"'):
                with suppress(ValueError):  # the replay names a broken line
                    return _capacities(json.loads(line))
        return self.position.opening.capacities


def check_same_settings(own: Plain, stored: Plain, present: tuple[Fraction, ...]) -> None:
    """Both are set-ups. A zone or a `spent` that was not given is whatever the file has.

    The capacity may be the one that the file was started with, or its `present` one.
    """
    own = json.loads(json.dumps(own))
    names = ["n", "seed", "period", "period_start", "carry_over", "announced", "fractional"]
    names += ["spent"] if "spent" in own else []
    names += ["zone"] if own.get("zone_is_given") else []
    different = [name for name in names if own.get(name) != stored.get(name)]
    if _capacities(own) not in (_capacities(stored), present):
        different.append("capacity")
    if different:
        raise InputError(_started_with(different[0], stored.get(different[0])))


def check_same_algorithm(algorithm: Algorithm, stored: Plain) -> None:
    if json.loads(json.dumps(plain(algorithm))) == stored["algorithm"]:
        return
    with suppress(InputError):  # an earlier release may have spelled it otherwise
        if from_plain(stored["algorithm"]) == algorithm:
            return
    raise InputError(_started_with("algorithm", stored["algorithm"]))


def _capacities(setup: Plain) -> tuple[Fraction, ...]:
    return LiveBudgets.from_text(setup["capacity"]).capacities


def _started_with(name: str, was: object) -> str:
    if was is None and name in ("carry_over", "spent", "period_start"):
        return f"it was started without {name}; leave that out, or give another file"
    return f"it was started with another {name}: {was!s:.200}; give that, or another file"
