"""An algorithm as plain data, in the form of its Hydra configuration."""

import hashlib
import inspect
import re
import sys
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import jax
import numpy as np
import yaml

from kspjax.core.algorithm import Algorithm, Definition, as_algorithm
from kspjax.core.types import Parameter, Parameters
from kspjax.errors import InputError
from kspjax.support import storage
from kspjax.support.targets import instantiate, is_target, locate, split_target
from kspjax.support.unimported import declares_algorithm, names_algorithms, spec_of

# The version is a comment, so that the file is a Hydra configuration as it stands.
_HEADER = "# kspjax algorithm, format"
MOST_NUMBERS_SHOWN = 16


def plain(node: Any) -> Any:
    """Parameters, or a whole algorithm, as JSON and YAML can hold them."""
    if isinstance(node, Algorithm):
        return {
            "_target_": node.definition.import_path,
            "name": node.name,
            **plain(node.parameters),
        }
    if isinstance(node, Mapping):
        return {key: plain(value) for key, value in node.items()}
    if isinstance(node, list | tuple):
        return [plain(value) for value in node]
    if isinstance(node, np.generic | np.ndarray):
        return node.tolist()
    if node is not None and not jax.tree_util.all_leaves([node]):  # a library's own kind of tree
        return plain(jax.tree.leaves(node, is_leaf=lambda inner: inner is not node))
    return node if node is None or isinstance(node, str | int | float) else repr(node)


def brief(parameters: Parameters) -> dict[str, Any]:
    """As `plain`, but a big tree of arrays is named by its size and a digest of its numbers."""

    def shown(value: Parameter) -> Any:
        if isinstance(value, Algorithm):
            return plain(value) | brief(value.parameters)
        leaves = jax.tree.leaves(value)
        if not all(isinstance(leaf, np.ndarray) for leaf in leaves):
            return brief(value) if isinstance(value, Mapping) else plain(value)
        if (size := sum(leaf.size for leaf in leaves)) <= MOST_NUMBERS_SHOWN:
            return plain(value)
        digest = hashlib.sha256(b"".join(leaf.tobytes() for leaf in leaves)).hexdigest()
        return f"{size:,} numbers #{digest[:8]}"

    return {name: shown(value) for name, value in parameters.items()}


def from_plain(config: Any) -> Algorithm:
    """Calls nothing but an `@algorithm`, whatever the data names."""
    if not is_target(config):
        raise InputError("an algorithm's configuration needs a _target_")
    return instantiate(config, _definition)


def from_configuration(config: Any) -> list[Algorithm]:
    """As `from_plain`, for one or a list. It also calls functions annotated to give algorithms."""
    entries = config if isinstance(config, list) else [config]
    built = [instantiate(entry, _definition_or_preset) for entry in entries]
    lists = [each if isinstance(each, list) else [each] for each in built]
    return [as_algorithm(each) for listed in lists for each in listed]


def _definition(target: str) -> Definition:
    found = _imported(target)
    if not isinstance(found, Definition):
        raise _not_an_algorithm(target)
    return found


def _definition_or_preset(target: str) -> Callable[..., Any]:
    found = _imported(target)
    returned = found.__annotations__.get("return") if inspect.isfunction(found) else None
    if returned in (Algorithm, list[Algorithm]) or names_algorithms(str(returned)):
        return found
    return _definition(target)


def _imported(target: str) -> Any:
    """Importing runs a module, so a new one must first show in its source that it has a rule."""
    module, name = split_target(target)
    if module not in sys.modules and module.partition(".")[0] != "kspjax":
        if spec_of(module) is None:
            raise InputError(f"cannot import {target}: there is no module {module}")
        if not declares_algorithm(module, name):
            raise _not_an_algorithm(target)
    return locate(target)


def _not_an_algorithm(target: str) -> InputError:
    return InputError(f"{target} is not decorated with @kspjax.algorithm(), so it was not run")


def save_algorithm(algorithm: Algorithm, path: str | Path) -> None:
    """Write an algorithm's name and parameters to a YAML file, in the form of `tuned.yaml`.

    The file names the rule by its import path and holds no code, so a rule of your own must be
    importable wherever the file is loaded. `load_algorithm` reads the file, and so does the command
    with `algorithm=file`.

    Args:
        algorithm: a built-in rule, one made with `@kspjax.algorithm`, or a mixture of those.
        path: the file to write. One that exists is replaced.

    Raises:
        InputError: if the algorithm is a bare `Rule`, `restrict` or `together`. Return it from a
            function that is decorated with `algorithm`, and save that.
    """
    stored = plain(as_algorithm(algorithm))
    if f"{as_algorithm.__module__}.{as_algorithm.__name__}" in str(stored):
        raise InputError("a bare Rule or restriction cannot be saved; return it from an @algorithm")
    body = yaml.safe_dump(stored, sort_keys=False, allow_unicode=True)
    storage.write_atomically(path, f"{_HEADER} {storage.FORMAT_VERSION}\n{body}")


def load_algorithm(path: str | Path) -> Algorithm:
    """Read an algorithm from a YAML file, such as a `tuned.yaml` or one from `save_algorithm`.

    The file may only call functions that are decorated with `algorithm`. Loading may import the
    module that defines such a function; docs/concepts/trust.md says when.

    Args:
        path: the file. It holds the rule's import path as `_target_`, and any parameters by name.

    Returns:
        The algorithm with the file's parameters.

    Raises:
        InputError: if the file cannot be read, is not valid YAML, names something that is not an
            algorithm, or has a parameter that the algorithm refuses.
    """
    try:
        text = storage.read_text(path)
        config = yaml.safe_load(text)
    except yaml.YAMLError as error:
        raise InputError(f"{path} is not valid YAML: {' '.join(str(error).split())}") from None
    if header := re.match(rf"{_HEADER} (\d+)", text.lstrip()):
        storage.check_version(path, int(header[1]))
    try:
        return from_plain(config)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
