"""A selector's calls as JSON: one record in, and one record out."""

import inspect
import math
from collections.abc import Mapping
from decimal import Decimal
from typing import Any

from kspjax.data.features import category
from kspjax.errors import InputError
from kspjax.live.accounts.records import checked_id
from kspjax.live.selector import Selector
from kspjax.readers.formats.records import line_record
from kspjax.support.input_types import Plain

# Each call's arguments are those of its method. This is the key of what the method returns.
_RETURNS = {
    "offer": "taken",
    "settle": "fits",
    "cancel": None,
    "set_capacity": None,
    "bid": "bid",
    "price": "price",
}
_ARGUMENTS = {
    name: dict(list(inspect.signature(getattr(Selector, name)).parameters.items())[1:])
    for name in _RETURNS
}
_STATUS = "offers", "value", "capacity", "overflows", "overflow", "notes"


def reply_to(selector: Selector, line: str) -> Plain:
    """It has the request's id if there is one, and an "error" if the call did not happen."""
    reply: Plain = {}
    try:
        request = {key: value for key, value in line_record(line).items() if value is not None}
        if "id" in request:
            checked_id(request["id"])
            reply["id"] = request["id"]
        return reply | _called(selector, request) | {"room": selector.room}
    except InputError as error:
        return reply | {"error": str(error)}
    except OSError as error:
        return reply | {"error": f"the state cannot be written: {error}"}


def _called(selector: Selector, request: Plain) -> Plain:
    name = request.pop("call", "offer")
    if name == "status":
        _checked(name, request, {})
        return {key: getattr(selector, key) for key in _STATUS}
    if not isinstance(name, str) or name not in _RETURNS:
        raise InputError(f"call is one of {', '.join(_RETURNS)} and status, not {name!r:.60}")
    returned = getattr(selector, name)(**_checked(name, request, _ARGUMENTS[name]))
    if (key := _RETURNS[name]) is None:
        return {}
    return {key: None if returned == math.inf else returned}  # JSON has no infinity


def _checked(name: str, request: Plain, known: Mapping[str, inspect.Parameter]) -> Plain:
    """Any call may have an id, by which its reply is found."""
    if unknown := [key for key in request if key not in (*known, "id")]:
        keys = ", ".join(dict.fromkeys(["call", "id", *known]))
        raise InputError(f"{name} takes no {unknown[0]!r:.60}; its keys are {keys}")
    for key, parameter in known.items():
        if parameter.default is parameter.empty and key not in request:
            raise InputError(f"{name} needs its {key}")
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
