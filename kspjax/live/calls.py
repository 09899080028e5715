"""A selector's calls as JSON: one record in, and one record out."""

import math
from datetime import datetime
from decimal import Decimal
from typing import Any, NamedTuple

from kspjax.data.features import category
from kspjax.errors import InputError
from kspjax.live.accounts.records import checked_id
from kspjax.live.selector import Selector
from kspjax.readers.cells.times import TimeReader, fault
from kspjax.readers.formats.records import line_record
from kspjax.readers.wording import quoted
from kspjax.support.input_types import Plain


class _Call(NamedTuple):
    """Its keys are the arguments of the selector's method."""

    required: tuple[str, ...] = ()
    optional: tuple[str, ...] = ()
    returns: str | None = None  # the key of the method's result in the reply


_CONTEXT = "time", "features", "elapsed"
_CALLS = {
    "offer": _Call(("value", "weight"), ("id", *_CONTEXT, "priority", "barred"), "taken"),
    "settle": _Call(("id", "actual_weight"), returns="fits"),
    "cancel": _Call(("id",)),
    "set_capacity": _Call(("capacity",), ("time",)),
    "bid": _Call(("value",), _CONTEXT, "bid"),
    "price": _Call(("weight",), _CONTEXT, "price"),
    "status": _Call(),
}
_STATUS = "offers", "value", "capacity", "overflows", "overflow", "notes"


def reply_to(selector: Selector, line: str, clock: TimeReader | None = None) -> Plain:
    """It has the request's id if there is one, and an "error" if the call did not happen.

    `clock` reads the times, where options give their unit or the order of day and month.
    """
    reply: Plain = {}
    try:
        request = {key: value for key, value in line_record(line).items() if value is not None}
        if "id" in request:
            checked_id(request["id"])
            reply["id"] = request["id"]
        if clock is not None and "time" in request:
            request["time"] = _time(clock, str(request["time"]))
        return reply | _called(selector, request) | {"room": selector.room}
    except InputError as error:
        return reply | {"error": str(error)}
    except OSError as error:
        return reply | {"error": f"the state cannot be written: {error}"}


def _time(clock: TimeReader, text: str) -> datetime:
    if (time := clock.read(text)) is None:
        raise InputError(f"the time {quoted(text)} is {fault(text, clock.options)}")
    return time


def _called(selector: Selector, request: Plain) -> Plain:
    name = request.pop("call", "offer")
    if not isinstance(name, str) or name not in _CALLS:
        raise InputError(f"call is one of {', '.join(_CALLS)}, not {name!r:.60}")
    arguments = _arguments(name, request)
    if name == "status":
        return {key: getattr(selector, key) for key in _STATUS}
    returned = getattr(selector, name)(**arguments)
    if (key := _CALLS[name].returns) is None:
        return {}
    return {key: None if returned == math.inf else returned}  # JSON has no infinity


def _arguments(name: str, request: Plain) -> Plain:
    """Any call may have an id, by which its reply is found."""
    required, optional, _ = _CALLS[name]
    known = *required, *optional
    if unknown := [key for key in request if key not in (*known, "id")]:
        keys = ", ".join(dict.fromkeys(["call", "id", *known]))
        raise InputError(f"{name} takes no {unknown[0]!r:.60}; its keys are {keys}")
    if missing := [key for key in required if key not in request]:
        raise InputError(f"{name} needs its {missing[0]}")
    return {key: _as_argument(key, request[key]) for key in known if key in request}


def _as_argument(key: str, given: Any) -> Any:
    """Amounts stay the decimals that were written. A feature that is text is a category."""
    if key == "features" and isinstance(given, dict):
        return {
            name: category(each) if isinstance(each, str) else _as_float(each)
            for name, each in given.items()
        }
    if isinstance(given, dict) or (
        isinstance(given, list) and any(isinstance(each, list | dict) for each in given)
    ):
        raise InputError(f"{key} must not hold records or lists")
    return _as_float(given) if key in ("time", "elapsed") else given


def _as_float(given: Any) -> Any:
    return float(given) if isinstance(given, Decimal) else given
