"""An algorithm made ready for one setting, with every algorithm that is a part of it."""

from typing import Any, NamedTuple

from kspjax.core.composition import Part, Scope, Weighted, flattened
from kspjax.core.setting import Setting, check_feature
from kspjax.core.types import Parameter, Parameters, Traced
from kspjax.errors import InputError

Static = tuple[tuple[str, Parameter], ...]


class Structure(NamedTuple):
    """The part of an algorithm that is compiled in."""

    definition: Any
    static: Static
    parts: tuple[Static, ...] = ()  # of each algorithm inside, in the order in which they are met
    features: tuple[str, ...] = ()
    announced: tuple[str, ...] = ()
    needs_k: bool = False
    is_built_in: bool = False

    def branches(self, traced: Traced) -> list[Weighted]:
        """For a trace. The parts' parameters come from the host, with the algorithm's own."""
        parts = zip(self.parts, traced[1:], strict=True)

        def expand(part: Part, _: Scope) -> Part:
            static, own = next(parts)
            return _made(_configured(part).definition, dict(static) | dict(own))

        made = _made(self.definition, dict(self.static) | dict(traced[0]))
        return flattened(made, Scope(None), expand)


class Bound(NamedTuple):
    structure: Structure
    traced: Traced
    branches: list[Weighted]
    algorithms: list[tuple[Any, Scope]]  # itself, then each part, before their automatic parameters


def bind(algorithm: Part, setting: Setting) -> Bound:
    """Raises if the algorithm, or one of its parts, does not apply."""
    met, resolved = [], []

    def expand(part: Part, scope: Scope) -> Part:
        assert scope.setting is not None
        part = _configured(part)
        ready = part.resolved(scope.setting)
        for name in part.definition.all_features:
            check_feature(scope.setting, part.name, name)
        met.append((part, scope))
        resolved.append(ready)
        return _made(part.definition, dict(ready.structure.static) | dict(ready.traced))

    branches, definitions = (
        flattened(expand(algorithm, Scope(setting)), Scope(setting), expand),
        [r.definition for r in resolved],
    )
    structure = resolved[0].structure._replace(
        parts=tuple(each.structure.static for each in resolved[1:]),
        features=tuple(sorted({name for each in definitions for name in each.all_features})),
        announced=tuple(sorted({name for each in definitions for name in each.announced})),
        needs_k=any(part.definition.equal_weights and not scope.has_own_k for part, scope in met),
        is_built_in=all(each.is_built_in for each in definitions),
    )
    return Bound(structure, [each.traced for each in resolved], branches, met)


def _configured(part: Part) -> Any:
    """An algorithm, also from a definition that was not called."""
    if hasattr(part, "factory"):
        return part()
    if not hasattr(part, "definition"):
        raise InputError(
            f"a part must be a Rule, an algorithm or a Mixture, not {type(part).__name__}"
        )
    return part


def _made(definition: Any, parameters: Parameters) -> Part:
    made = definition.factory(**parameters)
    if not type(made).__module__.startswith("kspjax."):
        name = definition.factory.__name__
        raise InputError(f"{name} must return a Rule or a Mixture, not {type(made).__name__}")
    return made
