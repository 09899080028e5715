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


@dataclass(eq=False, repr=False)
class Definition:
    """What `@algorithm` makes of a function. Calling it gives an `Algorithm`.

    The call takes the function's parameters by name, and optionally a `name` for tables.
    """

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

    def __repr__(self) -> str:
        """As it is called, which is what `help` shows first."""
        defaults = ", ".join(f"{name}={value!r}" for name, value in self.defaults.items())
        return f"<definition {self.factory.__name__}({defaults})>"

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
    """Make a decorator that turns your function into a rule that kspjax can run and tune.

    The function that you decorate takes the rule's parameters, each with a default, and returns a
    `Rule`. It may also return a combination of rules, made by `Mixture`, `restrict` or `together`.
    Call the decorated function with parameters by name to get an `Algorithm`. It also accepts
    `name=`, the label for tables and figures.

    Write `@kspjax.algorithm()` with its parentheses, even if you give no arguments.
    `check_algorithm` tests the finished rule for the usual mistakes.

    Args:
        parameters: a dict from the name of each tunable parameter to its range, which is a `Real`,
            an `Integer`, a `Simplex` or `Arrays`. JAX traces these parameters, so all their values
            share one compilation, and they cannot be used in a Python `if`. Any parameter that is
            not listed is static. It may set an array's size, and each of its values is compiled
            separately.
        equal_weights: true for a k-secretary rule, which picks k items of equal weight. Instances
            with unequal weights are then refused.
        rank_only: true for a k-secretary rule that only compares `item.value_key`, and never reads
            a value. It implies `equal_weights`. Results then include the rule's worst case over all
            values.
        automatic: a function `automatic(parameters, setting)` for defaults that depend on the
            problem. It gets a dict of the parameters and a `Setting`, and returns a dict of values
            for the parameters that are None. It may raise `InputError` to refuse a combination.
        guarantee: a proven bound on the ratio at the default parameters. It is a number of at least
            1, or a function of the `Setting` that returns one or None. Results call the guarantee
            of your own rule "declared", and flag it if a run contradicts it.
        condition: a few words on when the guarantee holds, such as "as n grows", for the results to
            show.
        hindsight: the names of the parameters that `automatic` reads off the instance's items,
            which a live rule could not know. Results say so, whether you declare them or not.
        features: the names that the rule reads from `item.features`. An instance that lacks one is
            refused.
        announced: the names of the features whose numbers the rule is told beforehand, for all
            items and sorted, in `problem.announced`. They are in `item.features` too.
        tuned_guarantee: in place of `guarantee`, a function of `(parameters, setting)` that returns
            the bound for any parameters, or None for those that have none. `tune` can minimise it.
        matroids: true for a rule that is made for every matroid, or a list of the kinds that it is
            made for, out of "graphic", "laminar", "transversal" and "linear". Any other instance is
            then refused.
        fractional_guarantee: the bound on fractional items, where `guarantee` and `tuned_guarantee`
            do not count. It is a ratio at the default parameters, or a function like
            `tuned_guarantee`.

    Returns:
        The decorator.

    Raises:
        InputError: if the parentheses are missing, if an argument is of the wrong kind or
            contradicts another, or if a parameter of the decorated function has no default.

    Examples:
        The classical secretary rule watches a sample, and then takes the first item that beats it.
        The state is the key of the sample's best item.

        >>> import kspjax
        >>> @kspjax.algorithm({"sample_fraction": kspjax.Real(0, 1)}, rank_only=True)
        ... def secretary(sample_fraction=0.37):
        ...     def init(problem):
        ...         return kspjax.Key.lowest()
        ...
        ...     def step(best, item, problem):
        ...         sampling = item.time < problem.first(sample_fraction)
        ...         is_better = item.value_key > best
        ...         best = kspjax.where(sampling & is_better, item.value_key, best)
        ...         return best, ~sampling & is_better
        ...
        ...     return kspjax.Rule(init, step)

        With a sample of one item in four, it takes the only prize in 11 of the 24 orders.

        >>> one_prize = kspjax.Instance([1, 0, 0, 0], weights=[1, 1, 1, 1], capacity=1)
        >>> (result,) = kspjax.evaluate(secretary(sample_fraction=0.25), one_prize, orders="all")
        >>> round(result.share * 24)
        11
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
    """A rule with its parameters set, ready for `evaluate`, `rollout` or a `Selector`.

    You get one by calling a built-in rule, as in `algorithms.virtual(sample_fraction=0.3)`, or a
    function of your own that is decorated with `algorithm`. It is immutable and holds no state of a
    run, so one object serves any number of runs. Two are equal if their definitions, names and
    parameters are.

    Attributes:
        definition: the decorated function that it came from, with all that was declared about it.
        name: its label in tables and figures, by default the function's name.
        parameters: the value of each parameter, by name. An automatic parameter is None until
            `resolved` fills it in.
    """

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
        """Make a copy with some parameters changed.

        Args:
            *unnamed: always refused, with a message that shows how to give parameters by name.
            **changes: the new values, by name.

        Returns:
            The copy, which keeps the name and the other parameters.

        Raises:
            InputError: if there is no such parameter, or a value is outside its range.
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
        """Make a copy whose automatic parameters are filled in for one problem.

        Every run does this by itself. Call it to see which values a run will use.

        Args:
            setting: what is known of the problem, such as `Setting.of(instance)`.

        Returns:
            The copy. Parameters that were already set keep their values.

        Raises:
            InputError: if the rule does not apply to the setting, or a tunable parameter is left
                without a value.
        """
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
        """Find the parameters that are read off an instance's items, as no live rule's could be.

        Args:
            setting: the problem, such as `Setting.of(instance)`.
            declared: if true, list only the parameters that are declared with `hindsight=`.
                Otherwise also watch what each `automatic` function reads.

        Returns:
            The names of the parameters. One that belongs to an algorithm inside this one is written
            as "part.parameter".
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
        """Look up the proven bound on the ratio, for these parameters and one problem.

        A bound that is declared as a number holds at the default parameters only, whereas a
        `tuned_guarantee` covers others too. A mixture has the lowest of its parts' bounds, each
        divided by that part's probability. The bound is for one budget. Results multiply it by the
        number of budgets, where a rule sees several budgets as one.

        Args:
            setting: what is known of the problem, such as `Setting.of(instance)`.

        Returns:
            The bound, which is at least 1, or None if there is none. No rule has one where the
            weights shown are only estimates.

        Raises:
            InputError: if the rule does not apply to the setting.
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
        """The unset parameters that are declared as hindsight, and will be read off the items."""
        return [name for name in self.definition.hindsight if self.parameters[name] is None]

    @property
    def structure(self) -> Structure:
        """For kspjax's own use: the definition and the static parameters, which are compiled in."""
        ranges = self.definition.ranges
        static = tuple((k, v) for k, v in self.parameters.items() if k not in ranges)
        return Structure(self.definition, static)

    @property
    def traced(self) -> Parameters:
        """For kspjax's own use: the tunable parameters by name, as arrays for compiled code."""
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
    """Draw one of several algorithms before the first arrival, and follow it to the end.

    This is a `kspjax.Mixture` in the form of an algorithm, so it can be saved, tuned and set from
    the command line. It applies to the instances that all of its parts apply to. A simulation
    scores every part on every order, so the draw adds no noise to the mean.

    Args:
        parts: a dict from a name to each algorithm. It must be given.
        probabilities: the probability of each part, in the order of `parts`. They sum to 1. None
            makes them equal.

    Returns:
        The mixture, as a `kspjax.Algorithm`.

    Guarantee:
        The lowest of its parts' guarantees, each divided by that part's probability. None if no
        part has one.

    References:
        This project.
    """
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
