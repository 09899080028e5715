"""Builds objects from configurations with a `_target_`, as Hydra does, but with plain errors."""

import importlib
import inspect
from typing import Any

from kspjax.errors import InputError


def locate(target: str) -> Any:
    module, _, name = str(target).rpartition(".")
    try:
        found = getattr(importlib.import_module(module), name)
    except (ImportError, AttributeError, TypeError, ValueError) as error:
        raise InputError(f"cannot import {target}: {error}") from None
    if not callable(found):
        raise InputError(f"{target} is not a function")
    return found


def instantiate(node: Any) -> Any:
    if isinstance(node, list):
        return [instantiate(each) for each in node]
    if not isinstance(node, dict):
        return node
    arguments = {key: instantiate(value) for key, value in node.items() if key != "_target_"}
    if "_target_" not in node:
        return arguments
    target = locate(node["_target_"])
    try:
        inspect.signature(target, follow_wrapped=False).bind(**arguments)
    except TypeError as error:
        raise InputError(f"{node['_target_']}: {error}") from None
    return target(**arguments)
