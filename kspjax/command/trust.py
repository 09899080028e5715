"""What a configuration may make the command do; docs/concepts/trust.md says it for users."""

import re
from collections.abc import Callable, Iterator
from typing import Any

import hydra.utils
from hydra._internal.core_plugins import file_config_source
from hydra._internal.sources_registry import SourcesRegistry
from hydra.errors import InstantiationException
from hydra.plugins.config_source import ConfigResult
from omegaconf import OmegaConf

from kspjax.errors import InputError
from kspjax.support.targets import is_target, locate

_SIBLING = re.compile(r"(/algorithm/)?\w[\w.-]*(@(_here_|[a-z]\w*))?")
_RESOLVER = re.compile(r"\$\{(?![\w.]+\})")  # any interpolation but a plain key


def unblocked(target: str) -> Callable[..., Any]:
    """The target's function, behind Hydra's block list, which also watches the call."""
    locate(target)
    try:
        return hydra.utils.instantiate({"_target_": target, "_partial_": True})
    except InstantiationException:
        raise InputError(f"{target} is on Hydra's block list, so no _target_ may name it") from None


def check_targets(config: dict[str, Any]) -> None:
    """Experiments build parts of the configuration themselves. `algorithm` has a stricter rule."""
    for node in _nodes([value for key, value in config.items() if key != "algorithm"]):
        if is_target(node):
            unblocked(node["_target_"])


def confine_algorithm_files() -> None:
    """Hydra has no hook between reading a file and acting on it, other than its reader."""
    SourcesRegistry.instance().types["file"] = FileConfigSource


class FileConfigSource(file_config_source.FileConfigSource):
    """It has the name of Hydra's reader, whose registry would otherwise refuse to keep it."""

    def load_config(self, config_path: str) -> ConfigResult:
        loaded = super().load_config(config_path)
        if config_path.lstrip("/").startswith("algorithm/") and (excess := _excess(loaded)):
            file = f"{self.path}/{config_path.removesuffix('.yaml')}.yaml"
            raise InputError(f"{file} may only describe an algorithm, but {excess}")
        return loaded


def _excess(loaded: ConfigResult) -> str | None:
    """How the file could reach other settings, such as Hydra's callbacks, or the environment."""
    content: Any = OmegaConf.to_container(loaded.config, resolve=False)
    if not isinstance(content, dict):
        return "it is a list"
    package = loaded.header.get("package")
    is_wrapped = package == "_global_" and content.keys() == {"algorithm"}
    if package not in (None, "_group_", "algorithm") and not is_wrapped:
        return f"it has @package {package}; other settings belong in the experiment folder"
    defaults = content.get("defaults") or []
    for entry in defaults if isinstance(defaults, list) else [defaults]:
        if not _SIBLING.fullmatch(str(entry)):
            return f"its defaults hold {entry}, which is not another algorithm's name"
    for node in _nodes(content):
        if isinstance(node, str) and _RESOLVER.search(node):
            return f"{node} calls a resolver; give that value on the command line"
    return None


def _nodes(node: object) -> Iterator[Any]:
    yield node
    if isinstance(node, dict | list):
        for child in node.values() if isinstance(node, dict) else node:
            yield from _nodes(child)
