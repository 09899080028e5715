"""A source of instances, from which a run draws a fresh one for each order."""

import copy
import hashlib
import inspect
from collections.abc import Callable, Iterator, Mapping, Sequence
from fractions import Fraction
from functools import cached_property
from typing import Any, NoReturn

import numpy as np

from kspjax.data.decimals import as_typed
from kspjax.data.instance import Instance
from kspjax.errors import InputError
from kspjax.instances.draws import Draws, checked_numbers
from kspjax.instances.independence import differs_by_call, draws_for_a_whole_call, repeats_rows
from kspjax.instances.samplers import Capacity, Sample, Shape
from kspjax.support.limits import MAX_ITEMS, checked_seed, whole_number

Sampler = Callable[[np.random.Generator, Shape], Any]
_PARTS = "values", "weights", "capacity", "features"
_OF_ONE_INSTANCE = "value_units", "density_order", "reordered", "with_features", "values", "budgets"
_BLOCK_ITEMS = 1 << 19


class Distribution:
    """Instances of n items, drawn many at a time by `sample(rng, shape)`.

    `rng` is a NumPy generator and `shape` is (draws, n). The function returns the values, or a dict
    with "values" and any of "weights" (1 if left out), "features" by name, and a "capacity" for
    each draw. Whatever their rows, the items arrive in random order.

    >>> Distribution(lambda rng, shape: rng.exponential(size=shape), n=10, capacity=2).k
    2

    Attributes:
        k: how many items fit, if the weights are equal and that is the same in each draw.
        seed: another one gives other draws for the same seed of a run.
        notes: remarks on the sampler, which results repeat.
    """

    def __init__(
        self,
        sample: Sampler,
        n: int,
        capacity: Capacity | None = None,
        *,
        name: str | None = None,
        seed: int = 0,
    ) -> None:
        try:
            inspect.signature(sample).bind("rng", "shape")
        except (TypeError, ValueError):
            raise InputError("a Distribution needs a function sample(rng, shape)") from None
        own_name = getattr(sample, "__name__", "")
        self.name = name or (own_name if own_name.isidentifier() else "distribution")
        self.n, self.seed = whole_number("n", n, 1, MAX_ITEMS), checked_seed(seed)
        self._sample, self._capacity = sample, capacity
        self.block = 1 << min(max(_BLOCK_ITEMS // self.n, 1).bit_length() - 1, 12)  # draws a call
        self.notes: tuple[str, ...] = ()
        self._is_called_by_draw = False
        self._check_each_part_is_drawn()
        if not _is_built_in(sample):
            self._keep_draws_independent()

    def draws(self, count: int, seed: int, start: int = 0) -> Iterator[Draws]:
        """Those from number `start` on, a block at a time."""
        for first in range(start, start + count, self.block):
            yield self._drawn(min(self.block, start + count - first), self._rng(seed, 0, first))

    def trial(self) -> Draws:
        """A few draws that no run scores, which show what to expect."""
        return self._drawn(self._trial_size, self._rng(0, 1))

    @cached_property
    def k(self) -> int | None:
        return self.trial().k

    @cached_property
    def example(self) -> Instance:
        """One draw."""
        return self.trial().instance(0, self.name)

    @cached_property
    def digest(self) -> str:
        """The same for distributions that draw the same numbers."""
        trial = self.trial()
        arrays = trial.values, trial.weights, trial.capacity_units, *trial.features.values()
        content = b"".join(array.tobytes() for array in arrays)
        return hashlib.sha256(content + f"{self.name} {self.seed}".encode()).hexdigest()[:16]

    def renamed(self, name: str) -> "Distribution":
        twin = copy.copy(self)
        twin.name = name
        vars(twin).pop("example", None)
        return twin

    def with_predictions(self, error: float) -> "Distribution":
        """Each draw gets the feature "prediction", as from `instances.with_predictions`."""
        error = float(as_typed(error, "the prediction error"))

        def predicted(rng: np.random.Generator, shape: Shape) -> Sample:
            parts = self._parts(rng, shape)
            factors = np.maximum(1 + error * rng.uniform(-1, 1, shape), 0)
            features = {**parts["features"], "prediction": parts["values"] * factors}
            return parts | {"features": features}

        name = f"{self.name} prediction_error={error:g}"
        twin = Distribution(predicted, self.n, name=name, seed=self.seed)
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
        return f"Distribution({self.name!r}, n={self.n})"

    @property
    def _trial_size(self) -> int:
        return min(max(self.block, 4), 256)

    def _rng(self, seed: int, *stream: int) -> np.random.Generator:
        return np.random.default_rng(
            np.random.SeedSequence(seed, spawn_key=(4, self.seed, *stream))
        )

    def _drawn(self, count: int, rng: np.random.Generator) -> Draws:
        parts = self._parts(rng, (count, self.n))
        if isinstance(parts["capacity"], str):
            parts["capacity"] = _part_of_the_total(parts["capacity"])
        return Draws(rng, **parts)

    def _parts(self, rng: np.random.Generator, shape: Shape) -> Sample:
        if self._is_called_by_draw:
            return _joined([self._call(rng, (1, self.n)) for _ in range(shape[0])])
        return self._call(rng, shape)

    def _call(self, rng: np.random.Generator, shape: Shape) -> Sample:
        given = self._sample(rng, shape)
        try:
            return _checked(given, shape, self._capacity)
        except InputError as error:
            raise InputError(f"the sampler of {self.name}: {error}") from None

    def _keep_draws_independent(self) -> None:
        """Draws that share their luck would get an interval that is too narrow."""
        if self.block == 1:
            return
        rng = self._rng(0, 3)
        if method := draws_for_a_whole_call(self._call, rng, self.n, self._trial_size):
            self._is_called_by_draw = True
            self.notes = (
                f"the sampler of {self.name} calls rng.{method} with a size that does not grow "
                "with shape[0], so it was called once for each draw, to keep them independent; "
                "size=shape is faster",
            )
        elif repeats_rows(self._call, rng, (self.block, self.n)):
            raise InputError(
                f"the sampler of {self.name} repeats its draws within a call, so the intervals "
                "would be too narrow; draw each of the shape[0] rows afresh"
            )
        elif name := differs_by_call(self._call, rng, self.n):
            raise InputError(
                f"the sampler of {self.name}: the draws of one call share their luck in the "
                f"{name}, so the intervals would be too narrow. Each row must be an independent "
                "instance: draw every random number for each row, as size=shape does, and compute "
                "nothing across rows"
            )

    def _check_each_part_is_drawn(self) -> None:
        shape = self._trial_size, self.n
        calls = [self._parts(self._rng(0, 2, call), shape) for call in range(2)]
        first, second = ({**parts.pop("features"), **parts} for parts in calls)
        for name, one in first.items():
            if isinstance(one, str):
                continue
            varies = any(np.any(each != each[0]) for each in (one, second[name]))
            if varies == np.array_equal(one, second[name]):
                fault = "the same in every call" if varies else "drawn once for a whole call"
                raise InputError(
                    f"the sampler of {self.name}: its {name} are {fault}; draw them from rng, "
                    f"with size={'shape[0]' if name == 'capacity' else 'shape'}"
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


def _joined(calls: Sequence[Sample]) -> Sample:
    def joined(parts: Sequence[Any]) -> Any:
        if isinstance(parts[0], dict):
            return {name: joined([part[name] for part in parts]) for name in parts[0]}
        return parts[0] if isinstance(parts[0], str) else np.concatenate(parts)

    return joined(calls)


def _checked(given: Any, shape: Shape, capacity: Capacity | None) -> Sample:
    if isinstance(given, tuple | Instance):
        raise InputError('return the values, or a dict such as {"values": ..., "weights": ...}')
    parts = dict(given) if isinstance(given, Mapping) else {"values": given}
    if "values" not in parts or not parts.keys() <= set(_PARTS):
        raise InputError(f"its dict holds values, and may hold {', '.join(_PARTS[1:])}: {[*parts]}")
    if ("capacity" in parts) == (capacity is not None):
        raise InputError("give the capacity once: to Distribution, or in the sampler's dict")
    weights, features = parts.get("weights", 1), parts.get("features", {})
    has_several = np.ndim(weights) > 2 or isinstance(capacity, list | tuple | np.ndarray)
    capacity = parts.get("capacity", capacity)
    if has_several:
        raise InputError("a distribution has one budget; evaluate a batch, as from instance.count")
    if not (isinstance(features, Mapping) and all(isinstance(name, str) for name in features)):
        raise InputError('features go by name, such as {"prediction": ...}')
    is_part = isinstance(capacity, str) and ("%" in capacity or "/" in capacity)
    return {
        "values": checked_numbers("the values", parts["values"], shape),
        "weights": checked_numbers("the weights", weights, shape),
        "capacity": capacity if is_part else checked_numbers("the capacity", capacity, shape[:1]),
        "features": {
            name: checked_numbers(f"the feature {name!r}", column, shape, lowest=-1e100)
            for name, column in features.items()
        },
    }


def _part_of_the_total(text: str) -> Fraction:
    Instance([1], [1], text)  # refuses what is no such part
    number = text.strip().removesuffix("%")
    return Fraction(number.strip()) / (100 if "%" in text else 1)
