"""Builds objects from configurations with a `_target_`, as Hydra does, but with plain errors."""

import importlib
import inspect
import re
from collections.abc import Callable
from typing import Any

from kspjax.errors import InputError


def is_target(node: object) -> bool:
    return isinstance(node, dict) and "_target_" in node


def split_target(target: object) -> tuple[str, str]:
    """The module, and the name in it."""
    module, _, name = str(target).rpartition(".")
    if not re.fullmatch(r"[\w-]+(\.[\w-]+)*", module):
        raise InputError(f"cannot import {target}: a _target_ has the form module.name")
    return module, name


def locate(target: str) -> Any:
    module, name = split_target(target)
    try:
        found = getattr(importlib.import_module(module), name)
    except (ImportError, AttributeError, TypeError, ValueError) as error:
        raise InputError(f"cannot import {target}: {error}") from None
    if not callable(found):
        raise InputError(f"{target} is not a function")
    return found


def instantiate(node: Any, find: Callable[[str], Any] = locate) -> Any:
    """`find` gives a target's function, and so decides what may be called."""
    if isinstance(node, list):
        return [instantiate(each, find) for each in node]
    if not isinstance(node, dict):
        return node
    if not is_target(node):
        return {key: instantiate(value, find) for key, value in node.items()}
    target = find(node["_target_"])
    arguments = {str(key): instantiate(node[key], find) for key in node if key != "_target_"}
    try:
        inspect.signature(target, follow_wrapped=False).bind(**arguments)
    except TypeError as error:
        raise InputError(f"{node['_target_']}: {error}") from None
    return target(**arguments)
