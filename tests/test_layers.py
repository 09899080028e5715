"""Folders are the layers, and imports point one way, as docs/architecture.md says."""

import ast
from collections import Counter
from graphlib import TopologicalSorter
from pathlib import Path

PACKAGE = Path(__file__).parents[1] / "kspjax"
LAYERS = [
    "errors",
    "support",
    "data",
    "readers",
    "instances",
    "offline theory",
    "results",
    "core",
    "algorithms engine",
    "live",
    "checks",
    "evaluation",
    "search",
    "advice report tracking",
    "command",
    "__main__",
]
HEIGHT = {name: height for height, names in enumerate(LAYERS) for name in names.split()}
FILES = {
    ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts).removesuffix(".__init__"): path
    for path in PACKAGE.rglob("*.py")
}


def imports(module):
    """The modules that it names, in functions and for type checking too."""
    for node in ast.walk(ast.parse(FILES[module].read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            inner = (f"{node.module}.{alias.name}" for alias in node.names)
            yield from (name if name in FILES else node.module for name in inner)


GRAPH = {module: set(imports(module)) for module in FILES if module != "kspjax"}


def layer(module):
    return module.split(".")[1]


def test_only_the_front_door_lies_loose():
    assert {path.stem for path in PACKAGE.glob("*.py")} == {"__init__", "__main__", "errors"}


def test_no_folder_holds_more_files_than_a_reader_takes_in():
    folders = Counter(path.parent.name for path in FILES.values() if path.stem != "__init__")
    assert {name for name, count in folders.items() if count > 15} <= {"algorithms"}


def test_imports_point_down():
    pairs = {(layer(a), layer(b)) for a in GRAPH for b in GRAPH[a] if b.startswith("kspjax.")}
    assert [(a, b) for a, b in pairs if a != b and HEIGHT[b] >= HEIGHT[a]] == []


def test_no_module_is_part_of_a_cycle():
    assert set(TopologicalSorter(GRAPH).static_order()) >= GRAPH.keys()


def test_hydra_wandb_and_jax_stay_in_their_places():
    def users(library):
        return {layer(m) for m in GRAPH if any(n.split(".")[0] == library for n in GRAPH[m])}

    assert users("hydra") == {"command"}
    assert users("wandb") == {"tracking"}
    assert min(HEIGHT[name] for name in users("jax")) == HEIGHT["core"]
    assert not users("jax") & {"advice", "report", "tracking"}
