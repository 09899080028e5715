"""An algorithm is a definition, made by `@algorithm`, together with values for its parameters."""

import functools
import inspect
import sys
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any, NamedTuple, cast

import numpy as np

from kspjax.core.parameters import Integer, Range, Real, as_meant
from kspjax.core.rule import Mixture, Rule
from kspjax.core.types import Parameter, Parameters
from kspjax.errors import InputError
from kspjax.instances.instance import Instance
from kspjax.support.limits import MAX_PICKS


class Setting(NamedTuple):
    """What automatic parameters and guarantees may depend on. Live there is no instance."""

    n: int
    k: int | None
    instance: Instance | None = None

    @classmethod
    def of(cls, instance: Instance) -> "Setting":
        return cls(instance.n, instance.k, instance)


class _Spy:
    """Stands in for an instance, and notes whether more was read than is known beforehand."""

    _ANNOUNCED = frozenset({"n", "k", "capacity", "capacity_units", "weight_scale", "name"})

    def __init__(self, instance: Instance) -> None:
        self._instance, self.saw_items = instance, False

    def __getattr__(self, name: str) -> Any:
        self.saw_items |= name not in self._ANNOUNCED
        return getattr(self._instance, name)


Automatic = Callable[[Parameters, Setting], Parameters]


@dataclass(eq=False)
class Definition:
    """Call it with parameters, and optionally a `name` for tables, to get an `Algorithm`."""

    factory: Callable[..., Rule | Mixture]
    ranges: Mapping[str, Range]
    equal_weights: bool
    rank_only: bool
    automatic: Automatic | None
    guarantee: float | Callable[[Setting], float | None] | None
    condition: str
    hindsight: Sequence[str]
    defaults: dict[str, Parameter] = field(init=False)

    def __post_init__(self) -> None:
        functools.update_wrapper(self, self.factory)
        signature = inspect.signature(self.factory).parameters
        self.defaults = {name: parameter.default for name, parameter in signature.items()}
        for name in self.ranges.keys() | self.defaults.keys():
            if self.defaults.get(name, inspect.Parameter.empty) is inspect.Parameter.empty:
                raise InputError(f"{self.factory.__name__} needs an argument {name} with a default")

    @property
    def is_built_in(self) -> bool:
        return self.factory.__module__.startswith("kspjax.algorithms.")

    @property
    def import_path(self) -> str:
        """Where a stored file finds this definition again. A public name outlives a moved file."""
        module = "kspjax.algorithms" if self.is_built_in else self.factory.__module__
        return f"{module}.{self.factory.__qualname__}"

    def __reduce__(self) -> str | tuple:
        """By name, as a function is. One that has no name needs cloudpickle, as a lambda does."""
        if getattr(sys.modules.get(self.__module__), self.factory.__qualname__, None) is self:
            return self.factory.__qualname__
        return Definition, tuple(getattr(self, each.name) for each in fields(self) if each.init)

    def __deepcopy__(self, memo: dict) -> "Definition":
        return self

    def __call__(self, *, name: str | None = None, **parameters: Parameter) -> "Algorithm":
        label = self.factory.__name__ if name is None else str(name)
        return Algorithm(self, label, {}).with_parameters(**(self.defaults | parameters))


def algorithm(
    parameters: Mapping[str, Range] | None = None,
    *,
    equal_weights: bool = False,
    rank_only: bool = False,
    automatic: Automatic | None = None,
    guarantee: float | Callable[[Setting], float | None] | None = None,
    condition: str = "",
    hindsight: Sequence[str] = (),
) -> Callable[[Callable[..., Rule | Mixture]], Definition]:
    """Decorate a function that takes parameters and returns a `Rule` or a `Mixture`.

    Args:
        parameters: the range of each tunable parameter. These are traced, so that all their values
            share one compilation. Any other parameter is static and may set an array's size.
        equal_weights: true for a k-secretary rule.
        rank_only: true for a k-secretary rule that only compares `value_key`s. Its results then
            include its worst case over all values.
        automatic: `automatic(parameters, setting)` gives values for parameters that are None. It
            may raise `InputError` to refuse a combination.
        guarantee: a bound on the ratio at the default parameters, or a function of the setting.
            Results call a user's declared, and flag one that they contradict.
        condition: when the guarantee holds.
        hindsight: parameters that `automatic` reads off the instance. The results say so.
    """
    if callable(parameters):
        raise InputError("write @algorithm() with parentheses")
    return lambda factory: Definition(
        factory,
        parameters or {},
        equal_weights or rank_only,
        rank_only,
        automatic,
        guarantee,
        condition,
        hindsight,
    )


class Structure(NamedTuple):
    """The part of an algorithm that is compiled in."""

    definition: Definition
    static: tuple[tuple[str, Parameter], ...]

    @property
    def is_built_in(self) -> bool:
        inner = (value.structure for _, value in self.static if isinstance(value, Algorithm))
        return self.definition.is_built_in and all(each.is_built_in for each in inner)

    def mixture(self, traced: Parameters) -> Mixture:
        """A lone rule is a mixture of one."""
        made = self.definition.factory(**dict(self.static), **traced)
        if not isinstance(made, Rule | Mixture):
            name = self.definition.factory.__name__
            raise InputError(f"{name} must return a Rule or a Mixture, not {type(made).__name__}")
        return made if isinstance(made, Mixture) else Mixture({"": made}, [1.0])


@dataclass(frozen=True)
class Algorithm:
    """A definition with its parameters set. It holds no arrays and no state."""

    definition: Definition = field(repr=False)
    name: str
    parameters: Parameters

    def __hash__(self) -> int:
        return hash((self.definition, self.name, tuple(sorted(self.parameters.items()))))

    def with_parameters(self, **changes: Parameter) -> "Algorithm":
        """A copy with some parameters changed."""
        checked = {name: self._checked(name, given) for name, given in changes.items()}
        return replace(self, parameters={**self.parameters, **checked})

    def _checked(self, name: str, given: object) -> Parameter:
        defaults, ranges = self.definition.defaults, self.definition.ranges
        if name not in defaults:
            known = ", ".join(defaults) or "none"
            raise InputError(f"{self.name} has no parameter {name!r}; its parameters: {known}")
        if name not in ranges:
            return _static(f"{name} of {self.name}", given)
        if given is None and defaults[name] is None:
            return None
        value = ranges[name].checked(f"{name} of {self.name}", given)
        if defaults[name] is not None and np.shape(value) != np.shape(defaults[name]):
            raise InputError(f"{name} of {self.name} must look like {defaults[name]}, not {given}")
        return value

    def resolved(self, setting: Setting) -> "Algorithm":
        """A copy with automatic parameters filled in. Raises if the rule does not apply."""
        if self.definition.equal_weights:
            self.check_picks(setting, "is a k-secretary rule")
        filled = self
        if self.definition.automatic is not None:
            offered = self._offered(setting)
            missing = {key: offered[key] for key in offered if self.parameters[key] is None}
            filled = self.with_parameters(**missing)
            for key, usual in offered.items():
                if np.ndim(usual) == 0 < np.ndim(self.parameters[key]):
                    raise InputError(f"{key} of {self.name} must be one number, not a list")
        for name, span in self.definition.ranges.items():
            if span == Integer(getattr(span, "low", 0), "k"):
                filled._check_at_most_k(name, setting)
        return filled

    def _offered(self, setting: Setting) -> Parameters:
        assert self.definition.automatic is not None
        try:
            return self.definition.automatic(dict(self.parameters), setting)
        except AttributeError as error:
            if setting.instance is not None or error.obj is not None:
                raise
            unset = " and ".join(name for name, value in self.parameters.items() if value is None)
            if not unset:
                return {}
            raise InputError(
                f"{self.name} reads its {unset} off the instance, and here none is known; set it"
            ) from None

    def hindsight_in(self, setting: Setting) -> list[str]:
        """The parameters that are read off this instance's items, whether declared so or not."""
        if self.definition.automatic is None or setting.instance is None:
            return self.hindsight
        spy = _Spy(setting.instance)
        offered = self._offered(setting._replace(instance=cast(Instance, spy)))
        if not spy.saw_items:
            return self.hindsight
        unset = [name for name in offered if self.parameters[name] is None]
        return self.hindsight if self.definition.hindsight and self._is_blind(setting) else unset

    def _is_blind(self, setting: Setting) -> bool:
        """Whether the undeclared parameters come out the same without the instance."""
        seen = self.resolved(setting).parameters
        told = self.with_parameters(**{name: seen[name] for name in self.hindsight})
        try:
            return told.resolved(setting._replace(instance=None)).parameters == seen
        except InputError:
            return False

    def check_picks(self, setting: Setting, reason: str) -> None:
        where = "this input" if setting.instance is None else setting.instance.name
        if setting.k is None:
            raise InputError(
                f"{self.name} {reason} and needs equal weights, but those of {where} "
                f"differ; use algorithm=babaioff, or instance=equal_weights"
            )
        if setting.k > MAX_PICKS:
            raise InputError(f"k is {setting.k:,} on {where}, above the limit of {MAX_PICKS:,}")

    def _check_at_most_k(self, name: str, setting: Setting) -> None:
        if self.parameters[name] > max(setting.k or 0, 1):
            given = self.parameters[name]
            raise InputError(f"{name} of {self.name} is {given}, but k is only {setting.k}")

    def guarantee(self, setting: Setting) -> float | None:
        """The bound on the ratio. Parameters other than the defaults have none."""
        bound = self.definition.guarantee
        if bound is None:
            return None
        if self.resolved(setting).parameters != self.definition().resolved(setting).parameters:
            return None
        return bound(setting) if callable(bound) else bound

    @property
    def hindsight(self) -> list[str]:
        """The parameters that will be read off the instance."""
        return [name for name in self.definition.hindsight if self.parameters[name] is None]

    @property
    def structure(self) -> Structure:
        ranges = self.definition.ranges
        static = tuple((k, v) for k, v in self.parameters.items() if k not in ranges)
        return Structure(self.definition, static)

    @property
    def traced(self) -> Parameters:
        return {
            name: np.asarray(self.parameters[name], np.int64 if type(span) is Integer else float)
            for name, span in self.definition.ranges.items()
        }


def _static(name: str, given: object) -> Parameter:
    """Compilations are looked up by it, so it must be hashable."""
    if isinstance(given, list | tuple | np.ndarray):
        return tuple(_static(name, entry) for entry in given)
    if isinstance(given, np.floating):
        return as_meant(given)
    if not isinstance(given, Hashable):
        raise InputError(f"{name} must be a number, a text or a list, not {given!r}")
    return given


def as_algorithm(given: object) -> Algorithm:
    if isinstance(given, Definition):
        return given()
    if not isinstance(given, Algorithm):
        raise InputError(f"{given!r} is not an algorithm; make one with @kspjax.algorithm()")
    return given


FRACTION = Real(0, 1)
