"""An algorithm is a definition, made by `@algorithm`, together with values for its parameters."""

import functools
import inspect
import math
import numbers
import reprlib
import sys
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import NamedTuple, Never, cast

import jax
import jax.numpy as jnp
import numpy as np

from kspjax.core.binding import Structure, bind
from kspjax.core.composition import Part, Restricted, Together
from kspjax.core.jax_settings import own_settings
from kspjax.core.parameters import (
    Arrays,
    Integer,
    Range,
    Real,
    Simplex,
    as_static,
    check_wide,
    comparable,
    is_traced,
)
from kspjax.core.rule import Mixture, Rule
from kspjax.core.setting import Setting, Spy, check_picks, checked_matroid
from kspjax.core.types import Flag, Parameter, Parameters
from kspjax.data.instance import Instance
from kspjax.data.matroids.matroid import KINDS
from kspjax.errors import InputError
from kspjax.support.limits import one_of
from kspjax.support.options import check_callback, check_switches, check_type

Automatic = Callable[[Parameters, Setting], Parameters]
TunedGuarantee = Callable[[Parameters, Setting], float | None]


@dataclass(eq=False)
class Definition:
    """Call it with parameters, and optionally a `name` for tables, to get an `Algorithm`."""

    factory: Callable[..., Part]
    ranges: Mapping[str, Range]
    equal_weights: bool
    rank_only: bool
    automatic: Automatic | None
    guarantee: float | Callable[[Setting], float | None] | None
    condition: str
    hindsight: Sequence[str]
    features: Sequence[str] = ()
    announced: Sequence[str] = ()
    tuned_guarantee: TunedGuarantee | None = None
    matroids: Sequence[str] = ()
    fractional_guarantee: float | TunedGuarantee | None = None
    defaults: dict[str, Parameter] = field(init=False)

    def __post_init__(self) -> None:
        functools.update_wrapper(self, self.factory)
        signature = inspect.signature(self.factory).parameters
        self.defaults = {name: parameter.default for name, parameter in signature.items()}
        for name, span in self.ranges.items():
            if not isinstance(span, Range):
                raise InputError(
                    f"the range of {name} must be kspjax.Real(low, high), Integer(low, high), "
                    f"Simplex() or Arrays(), not {span!r}"
                )
        for name in *self.ranges, *self.defaults, *self.hindsight:
            if self.defaults.get(name, inspect.Parameter.empty) is inspect.Parameter.empty:
                raise InputError(f"{self.factory.__name__} needs an argument {name} with a default")

    @property
    def all_features(self) -> set[str]:
        return {*self.features, *self.announced}

    @property
    def is_built_in(self) -> bool:
        return self.factory.__module__.startswith("kspjax.algorithms.") or self is mixture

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

    def __call__(
        self, *unnamed: Never, name: str | None = None, **parameters: Parameter
    ) -> "Algorithm":
        self._refuse_unnamed(unnamed)
        label = self.factory.__name__ if name is None else str(name)
        return Algorithm(self, label, {}).with_parameters(**(self.defaults | parameters))

    def _refuse_unnamed(self, unnamed: Sequence[object]) -> None:
        if not unnamed:
            return
        name, pairs = self.factory.__name__, zip(self.defaults, unnamed, strict=False)
        if not self.defaults:
            raise InputError(f"{name} has no parameters; write {name}()")
        named = ", ".join(f"{key}={reprlib.repr(given)}" for key, given in pairs)
        raise InputError(f"{name} takes its parameters by name, as in {name}({named})")


def algorithm(
    parameters: Mapping[str, Range] | None = None,
    *,
    equal_weights: bool = False,
    rank_only: bool = False,
    automatic: Automatic | None = None,
    guarantee: float | Callable[[Setting], float | None] | None = None,
    condition: str = "",
    hindsight: Sequence[str] = (),
    features: Sequence[str] = (),
    announced: Sequence[str] = (),
    tuned_guarantee: TunedGuarantee | None = None,
    matroids: bool | Sequence[str] = False,
    fractional_guarantee: float | TunedGuarantee | None = None,
) -> Callable[[Callable[..., Part]], Definition]:
    """Decorate a function that takes parameters and returns a `Rule`, or a combination of rules.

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
        features: the names that it reads from `item.features`.
        announced: features that it also gets beforehand, sorted, in `problem.announced`.
        tuned_guarantee: in place of `guarantee`, a function of (parameters, setting) that gives a
            bound for any parameters, or None for those that have none. `tune` can minimise it.
        matroids: true for a rule that is made for every matroid, or the kinds that it is made for.
            It then refuses any other instance.
        fractional_guarantee: the bound on fractional items, where the two above do not count: a
            ratio at the default parameters, or a function like `tuned_guarantee`.

    Returns:
        The decorator. Call what it makes with parameters by name, to get an `Algorithm`.
    """
    if callable(parameters):
        raise InputError("write @algorithm() with parentheses")
    check_type("parameters", parameters, Mapping, "a range for each name")
    check_switches(equal_weights=equal_weights, rank_only=rank_only)
    if matroids and (equal_weights or rank_only):
        raise InputError("equal_weights and rank_only are for k picks, and not for matroids")
    check_callback("automatic", automatic)
    check_type("condition", condition, str, "a text")
    for name, bound in ("guarantee", guarantee), ("fractional_guarantee", fractional_guarantee):
        is_ratio = isinstance(bound, numbers.Real) and float(bound) >= 1
        if not (bound is None or callable(bound) or is_ratio):
            raise InputError(f"{name} must be a ratio of at least 1, or a function: {bound!r}")
    check_callback("tuned_guarantee", tuned_guarantee)
    if guarantee is not None and tuned_guarantee is not None:
        raise InputError("give guarantee or tuned_guarantee, and not both")
    return lambda factory: Definition(
        factory,
        parameters or {},
        equal_weights or rank_only,
        rank_only,
        automatic,
        guarantee,
        condition,
        _names("hindsight", hindsight),
        _names("features", features),
        _names("announced", announced),
        tuned_guarantee,
        _kinds(matroids),
        fractional_guarantee,
    )


def _kinds(matroids: bool | Sequence[str]) -> tuple[str, ...]:
    if isinstance(matroids, bool):
        return KINDS if matroids else ()
    return tuple(str(one_of("matroids", kind, *KINDS)) for kind in _names("matroids", matroids))


def _names(option: str, given: Sequence[str]) -> tuple[str, ...]:
    check_type(option, given, Iterable, "a list of names")
    return (given,) if isinstance(given, str) else tuple(given)


class Guarantee(NamedTuple):
    ratio: float
    source: Definition  # the algorithm that it was stated for, which may be a part


@dataclass(frozen=True, eq=False)
class Algorithm:
    """A definition with its parameters set. It holds no state."""

    definition: Definition = field(repr=False)
    name: str
    parameters: Parameters

    @functools.cached_property
    def _identity(self) -> tuple:
        return self.definition, self.name, comparable(self.parameters)

    def __hash__(self) -> int:
        return hash(self._identity)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Algorithm) and self._identity == other._identity

    def with_parameters(self, *unnamed: Never, **changes: Parameter) -> "Algorithm":
        """A copy with some parameters changed.

        Args:
            changes: the new values, by name.

        Returns:
            The copy.
        """
        self.definition._refuse_unnamed(unnamed)
        checked = {name: self._checked(name, given) for name, given in changes.items()}
        return replace(self, parameters={**self.parameters, **checked})

    def _checked(self, name: str, given: object) -> Parameter:
        defaults, ranges = self.definition.defaults, self.definition.ranges
        if name not in defaults:
            known = ", ".join(defaults) or "none"
            raise InputError(f"{self.name} has no parameter {name!r}; its parameters: {known}")
        if name not in ranges:
            return as_static(f"{name} of {self.name}", given)
        if given is None and defaults[name] is None:
            return None
        # A traced value was checked on the host if it is a part's, and else `rollout` checks it.
        span, label = ranges[name], f"{name} of {self.name}"
        if isinstance(span, Arrays):
            return given if is_traced(given) else span.checked(label, given, like=defaults[name])
        value: Parameter = jnp.asarray(given) if is_traced(given) else span.checked(label, given)
        if defaults[name] is not None and np.shape(value) != np.shape(defaults[name]):
            raise InputError(f"{name} of {self.name} must look like {defaults[name]}, not {given}")
        return tuple(value) if np.ndim(value) else value

    def resolved(self, setting: Setting) -> "Algorithm":
        """A copy with automatic parameters filled in. Raises if the rule does not apply."""
        if self.definition.equal_weights:
            check_picks(setting, f"{self.name} is a k-secretary rule")
        if self.definition.matroids:
            checked_matroid(setting.matroid, self.name, self.definition.matroids)
        filled = self
        if self.definition.automatic is not None:
            offered = self._offered(setting)
            missing = {key: offered[key] for key in offered if self.parameters[key] is None}
            filled = self.with_parameters(**missing)
            for key, usual in offered.items():
                if np.isscalar(usual) and isinstance(self.parameters[key], tuple | np.ndarray):
                    raise InputError(f"{key} of {self.name} must be one number, not a list")
        for name, span in self.definition.ranges.items():
            if filled.parameters[name] is None and not isinstance(span, Arrays):
                raise InputError(
                    f"{name} of {self.name} has no value; set it, or give the algorithm an "
                    "automatic= function that does"
                )
            if span == Integer(getattr(span, "low", 0), "k"):
                filled._check_at_most_k(name, setting)
        return filled

    def _offered(self, setting: Setting) -> Parameters:
        assert self.definition.automatic is not None
        unset = " and ".join(name for name, value in self.parameters.items() if value is None)
        try:
            offered = self.definition.automatic(dict(self.parameters), setting)
        except (jax.errors.ConcretizationTypeError, jax.errors.TracerArrayConversionError):
            if not unset:
                return {}
            raise InputError(
                f"{self.name} cannot work out its {unset} from a parameter that is traced; set it"
            ) from None
        except TypeError as error:
            if error.__traceback__ and error.__traceback__.tb_next:  # it was raised inside
                raise
            offered = None
        except AttributeError as error:
            if setting.instance is not None or error.obj is not None:
                raise
            if not unset:
                return {}
            raise InputError(
                f"{self.name} reads its {unset} off the instance, and here none is known; set it"
            ) from None
        if not (isinstance(offered, Mapping) and offered.keys() <= self.parameters.keys()):
            raise InputError(
                f"automatic of {self.name} must be a function of (parameters, setting) that "
                f"returns a dict with some of: {', '.join(self.parameters)}"
            )
        return offered

    @own_settings()
    def hindsight_in(self, setting: Setting, *, declared: bool = False) -> list[str]:
        """The parameters, its parts' too, that are read off this instance's items.

        With `declared`, only those that their algorithms own up to.
        """
        found = (
            name if part is self else f"{part.name}.{name}"
            for part, scope in bind(self, setting).algorithms
            for name in (part.hindsight if declared else part._own_hindsight(scope.setting))
        )
        return list(dict.fromkeys(found))

    def _own_hindsight(self, setting: Setting) -> list[str]:
        if self.definition.automatic is None or setting.instance is None:
            return self.hindsight
        spy = Spy(setting.instance)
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
            return comparable(
                told.resolved(setting._replace(instance=None)).parameters
            ) == comparable(seen)
        except InputError:
            return False

    def _is_in_range(self, setting: Setting) -> Flag:
        """Whether the parameters that are traced, and so could not be checked, are allowed."""
        verdicts = []
        for part, scope in bind(self, setting).algorithms:
            for name, span in part.definition.ranges.items():
                if is_traced(value := part.parameters[name]) and scope.setting is not None:
                    if not isinstance(span, Arrays):
                        check_wide(f"{name} of {part.name}", value)
                    verdicts.append(span.holds(value, scope.setting.k))
        return jnp.all(jnp.array(verdicts))

    def _check_at_most_k(self, name: str, setting: Setting) -> None:
        given = self.parameters[name]
        if not is_traced(given) and given > max(setting.k or 0, 1):
            raise InputError(f"{name} of {self.name} is {given}, but k is only {setting.k}")

    def guarantee(self, setting: Setting) -> float | None:
        """The bound on the ratio. Only a `tuned_guarantee` covers other than the defaults.

        A mixture has that of a part, divided by the part's probability.
        """
        best = self._best_guarantee(setting)
        return None if best is None else best.ratio

    @own_settings()
    def _best_guarantee(self, setting: Setting) -> Guarantee | None:
        offered = [
            Guarantee(ratio / scope.probability, part.definition)
            for part, scope in bind(self, setting).algorithms
            if scope.is_whole and scope.probability and (ratio := part._own_guarantee(setting))
        ]
        return min(offered, key=lambda each: each.ratio, default=None)

    def _own_guarantee(self, setting: Setting) -> float | None:
        if setting.has_actual_weights:  # no rule can come near an optimum that knows them
            return None
        if setting.matroid and self.definition.is_built_in and not self.definition.matroids:
            return None
        name = "fractional_guarantee" if setting.fractional else "tuned_guarantee"
        if callable(stated := getattr(self.definition, name)):
            ratio = stated(self.resolved(setting).parameters, setting)
            if not (ratio is None or (isinstance(ratio, numbers.Real) and float(ratio) >= 1)):
                raise InputError(
                    f"{name} of {self.name} must give a ratio of at least 1, or None, not {ratio!r}"
                )
            return None if ratio is None or math.isinf(ratio) else float(ratio)
        bound = stated if setting.fractional else self.definition.guarantee
        if bound is None:
            return None
        if self.resolved(setting) != self.definition(name=self.name).resolved(setting):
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
            name: span.traced(self.parameters[name])
            for name, span in self.definition.ranges.items()
        }


def _equal_chances(given: Parameters, _: Setting) -> Parameters:
    if not isinstance(given["parts"], Mapping) or not given["parts"]:
        raise InputError("mixture needs its parts by name, such as {a: ..., b: ...}")
    return {"probabilities": [1 / len(given["parts"])] * len(given["parts"])}


@algorithm({"probabilities": Simplex()}, automatic=_equal_chances)
def mixture(parts: Parameter = None, probabilities: Parameter = None) -> Mixture:
    """A `Mixture` of algorithms as an algorithm, which can be saved and tuned."""
    return Mixture(parts, probabilities)


def as_algorithm(given: object) -> Algorithm:
    if isinstance(given, Definition):
        return given()
    if isinstance(given, Mixture) and isinstance(given.branches, Mapping):
        parts = {name: as_algorithm(part) for name, part in given.branches.items()}
        return mixture(parts=parts, probabilities=given.probabilities)
    if isinstance(given, Rule | Mixture | Restricted | Together):

        def composed() -> Part:
            return given

        return algorithm()(composed)()
    if not isinstance(given, Algorithm):
        raise InputError(f"{given!r} is not an algorithm; make one with @kspjax.algorithm()")
    return given


FRACTION = Real(0, 1)
