"""What can be learned about a module without running any of it."""

import ast
import importlib.util
import re
import sys
from collections.abc import Iterator
from importlib.machinery import ModuleSpec, PathFinder
from typing import Any


def spec_of(module: str) -> ModuleSpec | None:
    """Unlike `importlib.util.find_spec`, this imports no parent package."""
    if module in sys.modules:
        return getattr(sys.modules[module], "__spec__", None)
    package, _, name = module.rpartition(".")
    if not package:
        return importlib.util.find_spec(name) if name else None
    parent = spec_of(package)
    if parent is None or parent.submodule_search_locations is None:
        return None
    return PathFinder.find_spec(name, list(parent.submodule_search_locations))


def declares_algorithm(module: str, name: str, seen: frozenset[str] = frozenset()) -> bool:
    """Whether its source declares an algorithm, or imports `name` from a module that does."""
    if module.partition(".")[0] == "kspjax":
        return True
    spec = None if module in seen else spec_of(module)
    if spec is None:
        return False
    nodes = _syntax(spec)
    if _uses_the_decorator(nodes) or any(map(_returns_algorithms, nodes)):
        return True
    package = module if spec.submodule_search_locations else module.rpartition(".")[0]
    return any(
        declares_algorithm(source, original, seen | {module})
        for source, original in _origins(nodes, name, package)
    )


def _syntax(spec: ModuleSpec) -> list[ast.AST]:
    loader: Any = spec.loader
    try:
        return list(ast.walk(ast.parse(loader.get_source(spec.name) or "", str(spec.origin))))
    except (AttributeError, ImportError):  # a bare folder, or no source
        return []


def _uses_the_decorator(nodes: list[ast.AST]) -> bool:
    aliases = [alias for node in nodes if isinstance(node, ast.Import) for alias in node.names]
    spellings = {"kspjax"} | {alias.asname for alias in aliases if alias.name == "kspjax"}
    for node in nodes:
        match node:
            case ast.Attribute(value=ast.Name(id=owner), attr="algorithm") if owner in spellings:
                return True
            case ast.ImportFrom(module=str(source)) if source.partition(".")[0] == "kspjax":
                if any(alias.name in ("algorithm", "*") for alias in node.names):
                    return True
    return False


def _returns_algorithms(node: ast.AST) -> bool:
    if not isinstance(node, ast.FunctionDef) or node.returns is None:
        return False
    return names_algorithms(ast.unparse(node.returns))


def names_algorithms(annotation: str) -> bool:
    """For `Algorithm` and `list[Algorithm]`, however they are spelled."""
    return bool(re.fullmatch(r"""['"]?(list\[)?(kspjax[\w.]*\.)?Algorithm\]?['"]?""", annotation))


def _origins(nodes: list[ast.AST], name: str, package: str) -> Iterator[tuple[str, str]]:
    """The modules that `name` or its decorators are imported from, each with its name there."""
    functions = [node for node in nodes if isinstance(node, ast.FunctionDef) and node.name == name]
    decorators = [ast.unparse(each) for node in functions for each in node.decorator_list]
    wanted = {name, "*", *(decorator.partition("(")[0] for decorator in decorators)}
    for node in nodes:
        if isinstance(node, ast.ImportFrom) and (package or not node.level):
            above = package.rsplit(".", node.level - 1)[0] if node.level else None
            source = ".".join(filter(None, [above, node.module]))
            for alias in node.names:
                if (alias.asname or alias.name) in wanted:
                    yield source, name if alias.name == "*" else alias.name
