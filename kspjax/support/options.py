"""An option is used or refused, never ignored. `limits.py` has the checks of sizes."""

import inspect
import reprlib
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from numbers import Integral
from typing import Any

import numpy as np

from kspjax.errors import InputError
from kspjax.support.notes import log_note

_WHOLE_NUMBERS = int, np.bool_, Integral  # the quickest to test first
_IS_IN_A_SWEEP = ContextVar("is_in_a_sweep", default=False)


def check_switches(**switches: object) -> None:
    """Python would take any text for true, "no" included."""
    for name, given in switches.items():
        if not (isinstance(given, _WHOLE_NUMBERS) and given in (0, 1)):
            raise InputError(f"{name} must be true or false, not {given!r}")


def check_type(name: str, given: object, kind: Any, expected: str) -> None:
    """None passes, since it leaves an option out."""
    if given is not None and not isinstance(given, kind):
        raise InputError(f"{name} must be {expected}, not {reprlib.repr(given)}")


def check_callback(name: str, given: object) -> None:
    check_type(name, given, Callable, "a function")


def defaults_of(function: Callable[..., Any]) -> dict[str, Any]:
    return {name: each.default for name, each in inspect.signature(function).parameters.items()}


def refuse_idle(defaults: Mapping[str, Any], reason: str, /, **options: object) -> None:
    """Raises if one of the options, which mean nothing for that reason, is not at its default.

    >>> refuse_idle({"steps": 60}, "a grid takes no steps", steps=5)
    Traceback (most recent call last):
    kspjax.errors.InputError: steps has no effect, since a grid takes no steps; leave it out
    """
    for name, given in options.items():
        if isinstance(given, np.ndarray) or given != defaults[name]:
            if not _IS_IN_A_SWEEP.get():
                raise InputError(f"{name} has no effect, since {reason}; leave it out")
            log_note(f"{name} has no effect on this job, since {reason}")


@contextmanager
def in_a_sweep() -> Iterator[None]:
    """An idle option then gets a note, since another job of the sweep may need it."""
    token = _IS_IN_A_SWEEP.set(True)
    try:
        yield
    finally:
        _IS_IN_A_SWEEP.reset(token)
