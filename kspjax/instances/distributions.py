"""A source of instances, from which a run draws a fresh one for each order."""

import copy
import hashlib
import inspect
from collections.abc import Callable, Iterator, Mapping, Sequence
from fractions import Fraction
from functools import cached_property
from typing import Any, NoReturn

import numpy as np

from kspjax.data.budgets import is_list
from kspjax.data.decimals import as_typed
from kspjax.data.instance import Instance
from kspjax.data.parts import check_known_weights, check_one_budget
from kspjax.errors import InputError
from kspjax.instances.draws import Draws, checked_numbers
from kspjax.instances.independence import (
    by_name,
    differs_by_call,
    draws_for_a_whole_call,
    repeats_rows,
)
from kspjax.instances.samplers import Capacity, Sample, Shape, actual_weights_in, budgets_in
from kspjax.support.limits import MAX_BUDGETS, MAX_ITEMS, checked_seed, whole_number
from kspjax.support.options import check_switches

Sampler = Callable[[np.random.Generator, Shape], Any]
_PARTS = "values", "weights", "capacity", "features", "actual_weights"
_OF_ONE_INSTANCE = "value_units", "density_order", "reordered", "with_features", "values", "budgets"
_BLOCK_WEIGHTS = 1 << 19


class _Capacities(tuple[np.ndarray | str, ...]):
    """Those of several budgets, once checked. Each is a number by draw, or a part such as "25%"."""


class Distribution:
    """A random source of instances, from which a run draws a fresh instance for each order.

    Pass one to `evaluate` or `tune` in place of an `Instance` when the items are random too. A
    rule's share is then E[value] / E[OPT], and its interval covers the luck of both the items and
    the orders. `instances.distribution` makes one from a built-in generator.

    The draws must be independent of each other, so take every random number from `rng`, with
    `size=shape`. The constructor tries `sample` out to check this. `docs/how-to/distributions.md`
    has the details.

    Args:
        sample: a function `sample(rng, shape)`, which gets a NumPy generator and the shape (draws,
            n), and makes all those draws at once. It returns an array of values, or a dict with
            "values" and any of "weights" (1 if left out), "features" by name, a "capacity" for each
            draw, and "actual_weights". For m budgets the weights have the shape (draws, n, m), and
            a "capacity" has the shape (draws, m) or is a list of m. Actual weights are shaped as
            the weights, which are then estimates, as in `Instance`.
        n: the number of items in each draw.
        capacity: a number, a part of each draw's total weight such as "25%", or a list with one of
            those for each budget. Leave it out if `sample` returns the capacity.
        name: what results call the distribution. By default it is the name of the function.
        seed: selects the draws, together with the seed of the run.
        fixed_order: whether the items arrive as `sample` lists them, and not in random order. No
            guarantee holds then. Ties fall at random either way.
        fractional: whether any part of an item may be taken, as in `Instance`.

    Attributes:
        has_actual_weights: whether `sample` returns actual weights.
        notes: remarks on the sampler, which results repeat.

    Raises:
        InputError: if `sample` returns the wrong shapes or ignores `rng`, or its draws are found to
            depend on each other.

    Examples:
        >>> import kspjax
        >>> def bids(rng, shape):
        ...     return rng.exponential(size=shape)
        >>> source = kspjax.Distribution(bids, n=10, capacity=2)
        >>> source.k  # every weight is 1, so two items fit
        2
        >>> source.example
        Instance('bids', n=10, capacity=2)
    """

    # Defaults, which also serve a pickle from an earlier release.
    fixed_order, fractional, _budgets, _is_called_by_draw = False, False, 1, False
    has_actual_weights = False
    notes: tuple[str, ...] = ()

    def __init__(
        self,
        sample: Sampler,
        n: int,
        capacity: Capacity | Sequence[Capacity] | None = None,
        *,
        name: str | None = None,
        seed: int = 0,
        fixed_order: bool = False,
        fractional: bool = False,
    ) -> None:
        try:
            inspect.signature(sample).bind("rng", "shape")
        except (TypeError, ValueError):
            raise InputError("a Distribution needs a function sample(rng, shape)") from None
        own_name = getattr(sample, "__name__", "")
        self.name = name or (own_name if own_name.isidentifier() else "distribution")
        self.n, self.seed = whole_number("n", n, 1, MAX_ITEMS), checked_seed(seed)
        check_switches(fixed_order=fixed_order, fractional=fractional)
        self.fixed_order, self.fractional = bool(fixed_order), bool(fractional)
        self._sample, self._capacity = sample, capacity
        self._budgets = self._count_budgets()
        if fractional:
            check_one_budget(self._budgets)
        fitting = max(_BLOCK_WEIGHTS // (self.n * self._budgets), 1)
        self.block = 1 << min(fitting.bit_length() - 1, 12)  # draws a call
        self._check_each_part_is_drawn()
        if fractional:
            check_known_weights(self.has_actual_weights)
        if not _is_built_in(sample):
            self._keep_draws_independent()

    def draws(self, count: int, seed: int, start: int = 0) -> Iterator[Draws]:
        """Draw instances in blocks, as a run does. This is for kspjax's own use.

        Args:
            count: how many instances to draw in all.
            seed: the seed of the run.
            start: the number of the first draw, so that a run can go on where it stopped.

        Yields:
            Blocks of instances, as arrays of shape (draws, n) with the items in order of arrival.
        """
        for first in range(start, start + count, self.block):
            yield self._drawn(min(self.block, start + count - first), self._rng(seed, 0, first))

    def trial(self) -> Draws:
        """Draw a few instances that no run scores, from which kspjax learns what to expect.

        Returns:
            One block of 4 to 256 draws, which is the same at every call.
        """
        return self._drawn(self._trial_size, self._rng(0, 1))

    @cached_property
    def k(self) -> int | None:
        """How many items fit, if weights are equal and as many fit in each trial draw, or None."""
        return self.trial().k

    @cached_property
    def example(self) -> Instance:
        """One draw as an `Instance`, to look at or to pass where a single instance is needed."""
        return self.trial().instance(0, self.name)

    @cached_property
    def digest(self) -> str:
        """A hash of 16 hex digits, shared by distributions with the same name, seed and draws."""
        trial = self.trial()
        arrays = [trial.values, trial.weights, trial.capacity_units, *trial.features.values()]
        if self._budgets > 1:
            arrays += [each.capacity_units / each.scale for each in trial.budgets]
        if trial.has_actual_weights:
            arrays += [trial.on_actual_weights().values, trial.on_actual_weights().weights]
        content = b"".join(array.tobytes() for array in arrays)
        label = f"{self.name} {self.seed}" + (" fixed order" if self.fixed_order else "")
        label += " fractional" if self.fractional else ""
        return hashlib.sha256(content + label.encode()).hexdigest()[:16]

    def renamed(self, name: str) -> "Distribution":
        """Copy the distribution under another name.

        Args:
            name: what results call the copy.

        Returns:
            The copy, which draws the same items.
        """
        twin = copy.copy(self)
        twin.name = name
        vars(twin).pop("example", None)
        return twin

    def with_predictions(self, error: float) -> "Distribution":
        """Add the feature "prediction" to each draw, as `instances.with_predictions` does.

        Args:
            error: the largest relative error. A prediction is the item's value times a uniform
                factor from 1 - `error` to 1 + `error`, and at least 0.

        Returns:
            A new distribution, whose name ends in the error.
        """
        error = float(as_typed(error, "the prediction error"))

        def predicted(rng: np.random.Generator, shape: Shape) -> Sample:
            parts = self._parts(rng, shape)
            factors = np.maximum(1 + error * rng.uniform(-1, 1, shape), 0)
            features = {**parts["features"], "prediction": parts["values"] * factors}
            return parts | {"features": features}

        name = f"{self.name} prediction_error={error:g}"
        kind = {"fixed_order": self.fixed_order, "fractional": self.fractional}
        twin = Distribution(predicted, self.n, name=name, seed=self.seed, **kind)
        twin.notes = self.notes
        return twin

    def __getattr__(self, name: str) -> NoReturn:
        if name in _OF_ONE_INSTANCE:
            raise InputError(
                "this needs one instance, such as distribution.example; a distribution goes to "
                "evaluate and tune, and has its own .with_predictions(error)"
            )
        raise AttributeError(f"a Distribution has no attribute {name!r}")

    def __repr__(self) -> str:
        kind = ", fractional=True" if self.fractional else ""
        return f"Distribution({self.name!r}, n={self.n}{kind})"

    @property
    def _trial_size(self) -> int:
        return min(max(self.block, 4), 256)

    def _rng(self, seed: int, *stream: int) -> np.random.Generator:
        return np.random.default_rng(
            np.random.SeedSequence(seed, spawn_key=(4, self.seed, *stream))
        )

    def _drawn(self, count: int, rng: np.random.Generator) -> Draws:
        parts = self._parts(rng, (count, self.n))
        budgets = [
            (weights, _part_of_the_total(capacity) if isinstance(capacity, str) else capacity)
            for weights, capacity in budgets_in(parts)
        ]
        kind = self.fixed_order, self.fractional, actual_weights_in(parts)
        return Draws(rng, parts["values"], budgets, parts["features"], *kind)

    def _parts(self, rng: np.random.Generator, shape: Shape) -> Sample:
        if self._is_called_by_draw:
            return _joined([self._call(rng, (1, self.n)) for _ in range(shape[0])])
        return self._call(rng, shape)

    def _call(self, rng: np.random.Generator, shape: Shape) -> Sample:
        parts = self._checked_call(rng, shape)
        if (count := len(budgets_in(parts))) != self._budgets:
            raise InputError(
                f"the sampler of {self.name} gave {self._budgets} budget(s) in one call and "
                f"{count} in another; the weights' shape must be (draws, n, m), with one m"
            )
        has_actual = "actual_weights" in parts
        if has_actual != vars(self).setdefault("has_actual_weights", has_actual):
            raise InputError(
                f"the sampler of {self.name} gave actual_weights in one call and none in another"
            )
        return parts

    def _checked_call(self, rng: np.random.Generator, shape: Shape) -> Sample:
        given = self._sample(rng, shape)
        try:
            return _checked(given, shape, self._capacity)
        except InputError as error:
            raise InputError(f"the sampler of {self.name}: {error}") from None

    def _count_budgets(self) -> int:
        """Axes that are mixed up can pass in a call of n or m draws, but not in three sizes."""
        if self._capacity is not None and not _is_listed(self._capacity):
            return 1
        rng = self._rng(0, 4)
        count = len(budgets_in(self._checked_call(rng, (2, self.n))))
        if count > 1:
            for draws in 3, 4:
                self._checked_call(rng, (draws, self.n))
        return count

    def _keep_draws_independent(self) -> None:
        """Draws that share their luck would get an interval that is too narrow."""
        if self.block == 1:
            return
        rng, budgets = self._rng(0, 3), self._budgets
        if method := draws_for_a_whole_call(self._call, rng, self.n, self._trial_size, budgets):
            self._is_called_by_draw = True
            self.notes = (
                f"the sampler of {self.name} calls rng.{method} with a size that does not grow "
                "with shape[0], so it was called once for each draw, to keep them independent; "
                "size=shape is faster",
            )
        elif repeats_rows(self._call, rng, (self.block, self.n), self.fixed_order):
            raise InputError(
                f"the sampler of {self.name} repeats its draws within a call, so the intervals "
                "would be too narrow; draw each of the shape[0] rows afresh"
            )
        elif name := differs_by_call(self._call, rng, self.n, budgets, self.fixed_order):
            raise InputError(
                f"the sampler of {self.name}: the draws of one call share their luck in the "
                f"{name}, so the intervals would be too narrow. Each row must be an independent "
                "instance: draw every random number for each row, as size=shape does, and compute "
                "nothing across rows"
            )

    def _check_each_part_is_drawn(self) -> None:
        shape = self._trial_size, self.n
        calls = [self._parts(self._rng(0, 2, call), shape) for call in range(2)]
        first, second = map(_arrays_in, calls)
        for name, one in first.items():
            if name not in second:
                continue
            varies = any(np.any(each != each[0]) for each in (one, second[name]))
            if varies == np.array_equal(one, second[name]):
                fault = "the same in every call" if varies else "drawn once for a whole call"
                size = "shape[0]" if one.ndim == 1 else "shape"
                if self._budgets > 1 and " of budget " in name:
                    size = f"({'shape[0]' if one.ndim == 1 else '*shape'}, {self._budgets})"
                raise InputError(
                    f"the sampler of {self.name}: its {name} are {fault}; draw them from rng, "
                    f"with size={size}"
                )


Sources = Sequence[Instance | Distribution]  # what a rule is scored on; all of one kind


def distributions_in(sources: Sources) -> list[Distribution]:
    return [each for each in sources if isinstance(each, Distribution)]


def examples_of(sources: Sources) -> list[Instance]:
    """The instances themselves, or one draw of each distribution."""
    return [each.example if isinstance(each, Distribution) else each for each in sources]


def _is_built_in(sample: Sampler) -> bool:
    """The tests check these, so that no run waits for it."""
    module = getattr(getattr(sample, "func", sample), "__module__", None) or ""
    return module.startswith("kspjax.instances.")


def _arrays_in(sample: Sample) -> dict[str, np.ndarray]:
    weights, capacities = by_name(sample)
    return {**sample["features"], "values": sample["values"], **weights, **capacities}


def _joined(calls: Sequence[Sample]) -> Sample:
    def joined(parts: Sequence[Any]) -> Any:
        if isinstance(parts[0], dict):
            return {name: joined([part[name] for part in parts]) for name in parts[0]}
        if isinstance(parts[0], _Capacities):
            return _Capacities(map(joined, zip(*parts, strict=True)))
        texts = {part if isinstance(part, str) else None for part in parts}
        if len(texts) > 1:
            raise InputError('a part such as "25%" must be the same in each draw; give numbers')
        return texts.pop() or np.concatenate(parts)

    return joined(calls)


def _checked(given: Any, shape: Shape, capacity: Any) -> Sample:
    if isinstance(given, tuple | Instance):
        raise InputError('return the values, or a dict such as {"values": ..., "weights": ...}')
    parts = dict(given) if isinstance(given, Mapping) else {"values": given}
    if "values" not in parts or not parts.keys() <= set(_PARTS):
        raise InputError(f"its dict holds values, and may hold {', '.join(_PARTS[1:])}: {[*parts]}")
    if ("capacity" in parts) == (capacity is not None):
        raise InputError("give the capacity once: to Distribution, or in the sampler's dict")
    weights, features = parts.get("weights", 1), parts.get("features", {})
    if not (isinstance(features, Mapping) and all(isinstance(name, str) for name in features)):
        raise InputError('features go by name, such as {"prediction": ...}')
    values = checked_numbers("the values", parts["values"], shape)
    if _is_listed(capacity) and any(map(_is_listed, capacity)):
        raise InputError('the capacities are a flat list, such as [10, "25%"]')
    if len(_shape_of("the weights", weights)) > 2 or _is_listed(capacity):
        weights, capacity = _checked_budgets(weights, parts.get("capacity", capacity), shape)
    else:
        weights = checked_numbers("the weights", weights, shape)
        capacity = _checked_capacity(parts.get("capacity", capacity), shape[0])
    actual = {}
    if "actual_weights" in parts:
        actual["actual_weights"] = _checked_actual_weights(parts["actual_weights"], weights.shape)
    return actual | {
        "values": values,
        "weights": weights,
        "capacity": capacity,
        "features": {
            name: checked_numbers(f"the feature {name!r}", column, shape, lowest=-1e100)
            for name, column in features.items()
        },
    }


def _checked_actual_weights(given: Any, shape: Shape) -> np.ndarray:
    """`shape` is that of the checked weights. As there, several budgets need every axis."""
    what = "the actual weights"
    found = _shape_of(what, given)
    if len(shape) == 2 and found == (*shape, 1):
        return checked_numbers(what, given, found)[:, :, 0]
    if len(shape) == 3 and found != shape:
        raise InputError(f"{what} must have the weights' shape {shape}, not {found}")
    return checked_numbers(what, given, shape)


def _checked_budgets(weights: Any, capacity: Any, shape: Shape) -> tuple[np.ndarray, Any]:
    """No axis of the weights may be left out, since n, m and the draws can be equal."""
    found = _shape_of("the weights", weights)
    if len(found) < 3 and len(capacity) == 1:
        (only,) = capacity
        return checked_numbers("the weights", weights, shape), _checked_capacity(only, shape[0])
    if len(found) != 3 or found[:2] != shape:
        raise InputError(
            f"for m budgets the weights must have the shape (draws, n, m), here "
            f"({shape[0]}, {shape[1]}, m), not {found}"
        )
    count = whole_number("the number of budgets", found[2], 1, MAX_BUDGETS)
    weights = checked_numbers("the weights", weights, found)
    capacities = _checked_capacities(capacity, shape[0], count)
    return (weights[:, :, 0], capacities[0]) if count == 1 else (weights, capacities)


def _checked_capacities(given: Any, draws: int, count: int) -> _Capacities:
    if isinstance(given, _Capacities):
        return given
    given = given if _is_listed(given) else [given]
    found = _shape_of("the capacities", given)
    if found == (count,):
        return _Capacities(_checked_capacity(each, draws) for each in given)
    if found == (draws, count):
        return _Capacities(checked_numbers("the capacities", given, found).T)
    raise InputError(
        f"each item has {count} weight(s), so the capacities must be a list of {count}, or from "
        f"the sampler an array of the shape (draws, m) = {draws, count}, not of the shape {found}"
    )


def _checked_capacity(given: Any, draws: int) -> np.ndarray | str:
    if isinstance(given, str) and ("%" in given or "/" in given):
        return given
    if isinstance(given, list | tuple) and any(isinstance(x, str) and "%" in x for x in given):
        raise InputError("a list of capacities needs weights of the shape (draws, n, m)")
    return checked_numbers("the capacity", given, (draws,))


def _is_listed(given: Any) -> bool:
    """NumPy cannot count the axes of a ragged list."""
    return isinstance(given, list | tuple) or is_list(given)


def _shape_of(what: str, given: Any) -> Shape:
    try:
        return np.shape(given)
    except ValueError:
        raise InputError(f"{what} must have rows of one length") from None


def _part_of_the_total(text: str) -> Fraction:
    Instance([1], [1], text)  # refuses what is no such part
    number = text.strip().removesuffix("%")
    return Fraction(number.strip()) / (100 if "%" in text else 1)
