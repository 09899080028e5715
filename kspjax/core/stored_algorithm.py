"""An algorithm as plain data, in the form of its Hydra configuration."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from kspjax.core.algorithm import Algorithm, Definition
from kspjax.errors import InputError
from kspjax.support import storage
from kspjax.support.targets import locate

# The version is a comment, so that the file is a Hydra configuration as it stands.
_HEADER = "# kspjax algorithm, format"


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
    if isinstance(node, np.generic):
        return node.item()
    return node if node is None or isinstance(node, str | int | float) else repr(node)


def from_plain(config: Any) -> Algorithm:
    """Calls nothing but an `@algorithm`, whatever the data names."""
    if not (isinstance(config, dict) and isinstance(config.get("_target_"), str)):
        raise InputError("an algorithm's configuration needs a _target_")
    definition = locate(config["_target_"])
    if not isinstance(definition, Definition):
        raise InputError(f"{config['_target_']} is not decorated with @kspjax.algorithm()")
    given: dict[str, Any] = {
        str(key): from_plain(value) if isinstance(value, dict) else value
        for key, value in config.items()
        if key != "_target_"
    }
    return definition(**given)


def save_algorithm(algorithm: Algorithm, path: str | Path) -> None:
    """Write an algorithm and its parameters as YAML, in the form of `tuned.yaml`."""
    body = yaml.safe_dump(plain(algorithm), sort_keys=False, allow_unicode=True)
    storage.write_atomically(path, f"{_HEADER} {storage.FORMAT_VERSION}\n{body}")


def load_algorithm(path: str | Path) -> Algorithm:
    """Open a `tuned.yaml`, or any YAML file with a `_target_` and parameters."""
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
