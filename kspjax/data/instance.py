"""`Instance`: the items and the capacity of one problem, in exact numbers."""

import copy
import hashlib
from collections.abc import Mapping, Sequence, Sized
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np

from kspjax.data import decimals
from kspjax.data.budgets import Budget, budgets_of, reduced
from kspjax.data.clocks import checked_times, checked_zone
from kspjax.data.features import categories_in, checked_elapsed, checked_features
from kspjax.data.matroids.independence import empty_set
from kspjax.data.matroids.matroid import Matroid, MatroidShape
from kspjax.data.parts import check_known_weights, check_one_budget
from kspjax.errors import InputError
from kspjax.support.input_types import Amount, Numbers
from kspjax.support.limits import MAX_BUDGETS, MAX_ITEMS, whole_number
from kspjax.support.options import check_switches, check_type, refuse_idle


class Instance:
    """A list of items, each with a value and a weight, and the capacity that they compete for.

    An instance is what a rule is scored on. Write one from your own numbers, or get one from a
    generator or a reader in `kspjax.instances`. `evaluate` presents the items in random orders,
    while `replay` keeps the order of the rows.

    Numbers count as they were typed, so weights of 0.1 and 0.2 fit a capacity of 0.3. A
    `fractions.Fraction` is exact, and so is the float of a simple fraction: eleven weights of
    `1 / 11` fit a capacity of 1. Rows are numbered from 0.

    Args:
        values: what each of the n items earns if it is taken, as numbers of at least 0.
        weights: how much of the capacity each item uses, of shape (n,). For m budgets, such as CPU
            and memory, the shape is (n, m).
        capacity: the most weight that may be taken: a number, or a part of the total weight written
            as "12.5%" or "1/8". For m budgets, a list of m capacities.
        name: what results call the instance.
        ids: your own identifier for each item.
        notes: remarks for results to repeat, such as how the input was read.
        lines: for each item, the line or row of the table that it came from. The readers set it.
        reading: the settings with which `experiment=select` reads live offers in the way that this
            instance's table was read. The readers set it.
        barred: the rows of items that arrive but can never be taken.
        features: further data for rules to read, such as a prediction or a category. Each name maps
            to n numbers or to n words.
        elapsed: for each item, the part of the horizon that had passed when it came, from 0 to 1
            and never falling. Only a replay uses it.
        budget_names: a name for each budget. By default they are "weight 1", "weight 2" and so on,
            or "weight" if there is only one.
        times: when each item came, as `numpy.datetime64` values in any order. `backtest` cuts a log
            into periods by them.
        zone: a time zone such as "Europe/Berlin". The `times` are then in UTC, and periods follow
            that zone's clock.
        category_names: the word behind each number from `instances.category` in the features.
            Features that are given as words need no entry.
        fractional: whether any part of an item may be taken, for that part of its value. There must
            then be one budget and no actual weights.
        actual_weights: what each item is charged once it is taken, shaped as `weights`. With them,
            `weights` are the estimates that a rule sees. `k`, the densities and a capacity such as
            "25%" go by the estimates.

    Attributes:
        n: the number of items.
        values: floats in the input's units, of shape (n,).
        weights: floats in the input's units, of shape (n,), or (n, m) for m budgets.
        capacity: a float in the input's units, or a tuple with one for each of several budgets.
        features: for each name, a float array of shape (n,). A word is stored as the number that
            `instances.category` gives it.
        times: a `datetime64[us]` array of shape (n,), or None.
        budgets: a `Budget` for each capacity, with its name, weights and exact units.
        matroid: which sets of items may be taken, for an instance from a function such as
            `instances.graphic`. Every weight is then 1, and the capacity is the rank. Otherwise
            None.
        single_weights: one float for each item. With one budget these are the `weights`. Several
            budgets are reduced to one, in which an item weighs its largest part of any capacity,
            against a capacity of 1.
        value_units: the values as exact integers, `values * value_scale`. They are Python ints
            where int64 is too small.
        weight_units: the single weights as exact int64, `single_weights * weight_scale`. An item
            that is barred or heavier than the capacity has `capacity_units + 1`. The weight of a
            fractional item is instead cut to the capacity.
        capacity_units: the capacity as an exact integer, on the scale of `weight_units`.

    Raises:
        InputError: if a value or a weight is negative or not a finite number, or the lists differ
            in length.

    Examples:
        >>> import kspjax
        >>> offers = kspjax.Instance(values=[6, 5, 9], weights=[0.1, 0.2, 0.3], capacity="50%")
        >>> offers.n, offers.capacity
        (3, 0.3)
        >>> offers.weight_units.tolist(), offers.capacity_units
        ([1, 2, 3], 3)

        With two budgets, each item has two weights:

        >>> kspjax.Instance([9, 5], [[4, 16], [1, 32]], capacity=[6, 48], name="jobs")
        Instance('jobs', n=2, capacity=6, 48)
    """

    fractional = False  # also for a pickle from an earlier release
    matroid: Matroid | None = None
    actual_weights: np.ndarray | None = None

    def __init__(
        self,
        values: Numbers,
        weights: Numbers,
        capacity: Amount,
        *,
        name: str = "instance",
        ids: Sequence[str] | None = None,
        notes: Sequence[str] = (),
        lines: Sequence[int] | None = None,
        reading: Mapping[str, Any] | None = None,
        barred: Sequence[int] = (),
        features: Mapping[str, Numbers] | None = None,
        elapsed: Numbers = None,
        budget_names: Sequence[str] | None = None,
        times: Numbers = None,
        zone: str | None = None,
        category_names: Mapping[float, str] | None = None,
        fractional: bool = False,
        actual_weights: Numbers = None,
    ) -> None:
        check_switches(fractional=fractional)
        _check_lists(ids=ids, notes=notes, lines=lines, barred=barred, budget_names=budget_names)
        _check_lists(actual_weights=actual_weights)
        check_type("reading", reading, Mapping, "a dict")
        check_type("category_names", category_names, Mapping, "a dict")
        if times is None:
            refuse_idle({"zone": None}, "there are no times", zone=zone)
        self.n = _common_length(
            values, weights, ids=ids, lines=lines, actual_weights=actual_weights
        )
        self.name, self.ids, self.notes = name, ids, tuple(notes)
        self.lines, self.reading = lines, dict(reading or {})
        self.barred = _checked_rows(barred, self.n)
        self.features = checked_features(features or {}, self.n)
        self.category_names = categories_in(features or {}) | dict(category_names or {})
        self.elapsed = None if elapsed is None else checked_elapsed(elapsed, self.n)
        self.times = None if times is None else checked_times(times, self.n)
        self.zone = checked_zone(zone)
        self.value_units, self.value_scale = decimals.scaled_integers(values, "value")
        self.values = decimals.as_floats(self.value_units, self.value_scale)
        budgets = budgets_of(weights, capacity, budget_names, actual_weights)
        self.fractional = bool(fractional)
        if fractional:
            budgets = [budget.in_parts() for budget in budgets]
        self.notes += tuple(note for budget in budgets for note in budget.notes)
        self._set_budgets(budgets)

    def _set_budgets(self, budgets: Sequence[Budget]) -> None:
        whole_number("the number of budgets", len(budgets), 1, MAX_BUDGETS)
        if self.fractional:
            check_one_budget(len(budgets))
            check_known_weights(budgets[0].actual_weights is not None)
        self.actual_weights = budgets[0].actual_weights
        if self.actual_weights is not None and len(budgets) > 1:
            budgets = [  # a count, as from `at_most`, is known beforehand
                each._replace(actual_weights=each.weights, actual_units=each.units)
                if each.actual_weights is None
                else each
                for each in budgets
            ]
            self.actual_weights = np.stack([b.on_actual_weights().weights for b in budgets], axis=1)
        if self.barred.size:
            units = budgets[0].units.copy()
            units[self.barred] = budgets[0].capacity_units + 1
            budgets = [budgets[0]._replace(units=units, has_equal_weights=False), *budgets[1:]]
        self.budgets = tuple(budgets)
        single = budgets[0] if len(budgets) == 1 else reduced(budgets)
        self.weight_units, self.capacity_units = single.units, single.capacity_units
        self.single_weights, self.weight_scale = single.weights, single.scale
        self.has_equal_weights = single.has_equal_weights
        self.weights = single.weights
        self.capacity: Amount = single.capacity
        if len(budgets) > 1:
            self.weights = np.stack([budget.weights for budget in budgets], axis=1)
            self.capacity = tuple(budget.capacity for budget in budgets)

    def _copy(self) -> "Instance":
        """To be changed, so without what was derived."""
        twin = copy.copy(self)
        for name, member in vars(Instance).items():
            if isinstance(member, cached_property):
                vars(twin).pop(name, None)
        return twin

    @cached_property
    def k(self) -> int | None:
        """How many items fit (at most n) if all weights are equal, and otherwise None.

        It is also None for fractional items and for a matroid.
        """
        if self.matroid is not None or not self.has_equal_weights:
            return None
        return decimals.how_many_fit(int(self.weight_units[0]), self.capacity_units, self.n)

    @property
    def has_actual_weights(self) -> bool:
        """Whether the items have `actual_weights`, so that `weights` are only estimates."""
        return self.actual_weights is not None

    @property
    def matroid_shape(self) -> MatroidShape | None:
        """What a rule is told of the matroid in advance, such as its kind and rank, or None."""
        return None if self.matroid is None else self.matroid.shape

    @property
    def arrival_cost(self) -> int:
        """The rough cost of simulating one arrival, where an arrival under a budget costs 1.

        It is higher for a matroid. kspjax uses it to choose a default number of orders.
        """
        shape = self.matroid_shape
        return 1 if shape is None else max(shape.size * shape.width // 2, 32)

    @cached_property
    def uncut_units(self) -> np.ndarray:
        """The weights in units as a rule sees them, of shape (n,).

        These are the `weight_units`, except that fractional items keep their whole weights, as
        floats, even beyond the capacity.
        """
        if (uncut := self.budgets[0].uncut) is None:
            return self.weight_units
        return np.where(self.weight_units > self.capacity_units, self.weight_units, uncut.units)

    @cached_property
    def densities(self) -> np.ndarray:
        """Each item's value divided by its single weight, of shape (n,).

        The density is 0 for an item without value, and infinite for any other of weight 0.
        """
        return densities(self.values, self.single_weights)

    @cached_property
    def value_order(self) -> np.ndarray:
        """The rows from the most valuable down. Among equal values the earlier row comes first."""
        return np.argsort(-self.value_units, kind="stable")

    @cached_property
    def density_order(self) -> np.ndarray:
        """The rows that fit the capacity, from the densest down, compared in exact arithmetic."""
        rows = np.flatnonzero(self.weight_units <= self.capacity_units)
        return rows[_sort_fractions(*self._density_fractions(rows))]

    def _density_fractions(self, rows: np.ndarray | slice) -> tuple[np.ndarray, np.ndarray]:
        """In lowest terms, where equal densities are equal floats and equal pairs."""
        values, uncut = self.value_units[rows], self.budgets[0].uncut
        weights = np.where(values > 0, (uncut.typed if uncut else self.weight_units)[rows], 1)
        common = np.gcd(values, weights)
        return values // common, weights // common

    @cached_property
    def value_ranks(self) -> np.ndarray:
        """For each row, how many different values are higher than its own."""
        return _dense_ranks(self.value_order, [self.value_units])

    @cached_property
    def density_ranks(self) -> np.ndarray:
        """For each row that fits the capacity, how many different densities are higher."""
        return _dense_ranks(self.density_order, self._density_fractions(slice(None)))

    def kinds(self, features: Sequence[str] = ()) -> np.ndarray:
        """Label the items so that identical ones share a label, for kspjax's handling of ties.

        Args:
            features: the names of the features that must agree too, besides the value, the weights
                and the place in any matroid.

        Returns:
            An integer label for each row, of shape (n,).
        """
        actual = [each.on_actual_weights() for each in self.budgets if self.has_actual_weights]
        columns = (
            self.value_ranks,
            *([self.uncut_units] if self.fractional else (each.units for each in self.budgets)),
            *(column for each in actual for column in (each.units, each.weights)),
            *(self.features[name] for name in features),
            *(() if self.matroid is None else self.matroid.elements.T),
        )
        return _dense_ranks(np.lexsort(columns), columns)

    @cached_property
    def digest(self) -> str:
        """A hash of 16 hex digits, shared by instances with the same numbers in the same order.

        The instance's name has no part in it.
        """
        numbers = self.values, self.weights, np.array(self.capacity), self.barred
        named = [name.encode() + self.features[name].tobytes() for name in sorted(self.features)]
        if self.matroid is not None:
            named += [repr(self.matroid.shape).encode(), self.matroid.elements.tobytes()]
        times = [] if self.elapsed is None else [self.elapsed.tobytes()]
        if self.times is not None:
            times += [self.times.tobytes(), str(self.zone).encode()]
        kind = [b"fractional"] if self.fractional else []
        if self.actual_weights is not None:
            kind += [b"actual", self.actual_weights.tobytes()]
        return hashlib.sha256(
            b"".join([*(array.tobytes() for array in numbers), *named, *times, *kind])
        ).hexdigest()[:16]

    def renamed(self, name: str) -> "Instance":
        """Copy the instance under another name.

        Args:
            name: what results call the copy.

        Returns:
            The copy, which shares its arrays with this instance.
        """
        twin = copy.copy(self)
        twin.name = name
        return twin

    def with_values(self, values: Numbers) -> "Instance":
        """Copy the instance with other values, keeping its weights and its capacity or matroid.

        Args:
            values: the new value of each of the n items.

        Returns:
            The copy.

        Raises:
            InputError: if there are not n values.
        """
        twin = self._copy()
        if not isinstance(values, Sized) or len(values) != self.n:
            raise InputError(f"give a list with one value for each of the {self.n:,} items")
        twin.value_units, twin.value_scale = decimals.scaled_integers(values, "value")
        twin.values = decimals.as_floats(twin.value_units, twin.value_scale)
        return twin

    def categories(self, feature: str) -> tuple[str | float, ...]:
        """List the categories of a feature, in the form that `item.category_index` takes.

        Args:
            feature: the name of one of the instance's features.

        Returns:
            The different words, sorted as the budgets of `at_most` are. A category that was given
            as a number stays a number.

        Raises:
            InputError: if the instance has no such feature.
        """
        if feature not in self.features:
            raise InputError(f"{self.name} has no feature {feature!r}")
        kinds = np.unique(self.features[feature]).tolist()
        found = [self.category_names.get(kind, kind) for kind in kinds]
        return tuple(sorted(found, key=_category_label))

    def as_fractional(self) -> "Instance":
        """Copy the instance so that any part of an item may be taken.

        Returns:
            A copy, as `fractional=True` would have made it, or the instance itself if it is already
            fractional.

        Raises:
            InputError: if the instance has several budgets, actual weights or a matroid.

        Examples:
            >>> import kspjax
            >>> kspjax.Instance([6, 5], [2, 9], 3).as_fractional()
            Instance('instance', n=2, capacity=3, fractional=True)
        """
        if self.fractional:
            return self
        self.refuse_matroid("fractional items need a budget", "leave fractional out")
        twin, on_units = self._copy(), {note for each in self.budgets for note in each.notes}
        twin.fractional, twin.notes = True, tuple(n for n in self.notes if n not in on_units)
        twin._set_budgets([budget.in_parts() for budget in self.budgets])
        return twin

    def on_actual_weights(self) -> "Instance":
        """Copy the instance with its actual weights in place of the estimates.

        The optimum is found on this copy. Evaluate a rule on both instances to learn what the
        errors of the estimates cost.

        Returns:
            The copy, or the instance itself if it has no actual weights.

        Examples:
            >>> import kspjax
            >>> jobs = kspjax.Instance([6, 5], [2, 2], 4, actual_weights=[1, 5])
            >>> jobs.on_actual_weights().weights
            array([1., 5.])
        """
        if not self.has_actual_weights:
            return self
        twin = self._copy()
        twin._set_budgets([budget.on_actual_weights() for budget in self.budgets])
        return twin

    def with_features(self, features: Mapping[str, Numbers]) -> "Instance":
        """Copy the instance with further features.

        Args:
            features: for each name, n numbers or n words. A name that the instance already has is
                replaced.

        Returns:
            The copy.
        """
        twin = self._copy()
        twin.features = self.features | checked_features(features, self.n)
        twin.category_names = self.category_names | categories_in(features)
        return twin

    def at_most(self, count: int, *, each: str | None = None) -> "Instance":
        """Copy the instance with a limit on the number of items taken, in all or by category.

        Each limit is a further budget, in which an item that counts weighs 1 and any other 0.

        Args:
            count: the most items that may be taken.
            each: the name of a feature. The limit then holds for each of its categories separately.

        Returns:
            The copy, with one more budget, or one more for each category.

        Raises:
            InputError: if the instance has no such feature, is fractional or has a matroid, or
                would get more than 256 budgets.

        Examples:
            >>> import kspjax
            >>> hires = kspjax.Instance([5, 6, 7], [1, 2, 2], 4, features={"team": [0, 0, 1]})
            >>> hires.at_most(1, each="team").capacity
            (4.0, 1.0, 1.0)
        """
        count = whole_number("the most items", count, 0)
        self.refuse_matroid("at_most adds a budget", "write the limits with instances.laminar")
        members = {"items": np.ones(self.n, bool)}
        if each is not None:
            if each not in self.features:
                raise InputError(f"{self.name} has no feature {each!r} to count by")
            kinds = np.unique(self.features[each]).tolist()
            whole_number(
                f"the number of budgets, with one for each {each},",
                len(self.budgets) + len(kinds),
                1,
                MAX_BUDGETS,
            )
            names = {_category_label(self.category_names.get(kind, kind)): kind for kind in kinds}
            members = {
                f"{each}={name}": self.features[each] == kind
                for name, kind in sorted(names.items())
            }
        twin = self._copy()
        if self.reading:
            twin.reading = self.reading | {"counted": [*self.reading.get("counted", []), *members]}
        further = (Budget.of(rows.astype(int), count, name) for name, rows in members.items())
        twin._set_budgets([*self.budgets, *further])
        return twin

    def refuse_matroid(self, reason: str, cure: str) -> None:
        """Raise if the instance has a matroid. Code that handles only budgets calls this first.

        Args:
            reason: the start of the message, which says why a matroid will not do.
            cure: the end of the message, which says what to do instead.

        Raises:
            InputError: if the instance has a matroid.
        """
        if self.matroid is not None:
            raise InputError(f"{reason}, but {self.name} is a matroid; {cure}")

    def refuse_actual_weights(self, reason: str) -> None:
        """Raise if the weights are estimates. Code that needs known weights calls this first.

        Args:
            reason: the start of the message, which says why estimates will not do.

        Raises:
            InputError: if the instance has actual weights.
        """
        if self.has_actual_weights:
            raise InputError(
                f"{reason}, but {self.name} has actual weights; leave them out, or give them as "
                "the weights"
            )

    def reordered(self, rows: np.ndarray) -> "Instance":
        """Copy some or all of the items, in another order.

        Args:
            rows: an integer array of the rows to keep, in their new order.

        Returns:
            An instance of those items, with the same capacity and without `ids` or `lines`.
        """
        twin = self._copy()
        twin.n = len(rows)
        twin.values, twin.value_units = self.values[rows], self.value_units[rows]
        twin.ids = twin.lines = None
        twin.features = {name: column[rows] for name, column in self.features.items()}
        twin.elapsed = None if self.elapsed is None else self.elapsed[rows]
        twin.times = None if self.times is None else self.times[rows]
        twin.barred = np.flatnonzero(np.isin(rows, self.barred))
        twin.matroid = self.matroid and self.matroid.rows(rows)
        twin._set_budgets([budget.rows(rows) for budget in self.budgets])
        return twin

    def __repr__(self) -> str:
        if self.matroid is not None:
            return f"Instance({self.name!r}, n={self.n}, {self.matroid})"
        capacity = ", ".join(f"{budget.capacity:g}" for budget in self.budgets)
        kind = ", fractional=True" if self.fractional else ""
        kind += ", with actual weights" if self.has_actual_weights else ""
        return f"Instance({self.name!r}, n={self.n}, capacity={capacity}{kind})"


def fractional_if(fractional: bool, instances: list[Instance]) -> list[Instance]:
    check_switches(fractional=fractional)
    return [each.as_fractional() for each in instances] if fractional else instances


def with_capacities(instance: Instance, capacities: Sequence[Fraction]) -> Instance:
    """The same items, whose weights are counted anew from their floats."""
    budgets = []
    for old, capacity in zip(instance.budgets, capacities, strict=True):
        new = Budget.of(old.weights, capacity, old.name, old.actual_weights)
        new = new._replace(has_equal_weights=old.has_equal_weights)  # a few rows may be by chance
        budgets.append(new.in_parts() if instance.fractional else new)
    twin = instance._copy()
    twin._set_budgets(budgets)
    return twin


def without_actual_weights(instance: Instance) -> Instance:
    """The same items as a rule sees them."""
    if not instance.has_actual_weights:
        return instance
    twin = instance._copy()
    twin._set_budgets([b._replace(actual_weights=None, actual_units=None) for b in twin.budgets])
    return twin


def on_matroid(values: Numbers, matroid: Matroid, **options: Any) -> Instance:
    """With options of `Instance`. Loops, which are dependent even alone, are barred."""
    count, empty = len(matroid.elements), empty_set(matroid)
    if isinstance(values, Sized) and len(values) != count:
        raise InputError(f"there are {len(values)} values, but the matroid has {count} items")
    loops = [row for row in range(count) if not empty.fits(row)]
    instance = Instance(values, np.ones(count, int), matroid.shape.rank, barred=loops, **options)
    instance.matroid = matroid
    if loops:
        instance.notes += (f"{len(loops):,} item(s) are dependent even alone, and are ignored",)
    return instance


def _category_label(category: str | float) -> str:
    return category if isinstance(category, str) else f"{category:.15g}"


def densities(values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(values > 0, values / weights, 0.0)


def _check_lists(**lists: object) -> None:
    for name, given in lists.items():
        if given is not None and (isinstance(given, str) or not isinstance(given, Sized)):
            raise InputError(f"{name} must be a list, not {given!r}")


def _common_length(values: Numbers, weights: Numbers, **optional: Sized | None) -> int:
    if not (hasattr(values, "__len__") and hasattr(weights, "__len__")):
        raise InputError("values and weights must be lists or arrays of numbers")
    for name, column in {"weights": weights, **optional}.items():
        if column is not None and len(column) != len(values):
            raise InputError(f"there are {len(values)} values but {len(column)} {name}")
    for name, column in {"values": values, "weights": weights, **optional}.items():
        if isinstance(column, np.ma.MaskedArray) and np.ma.is_masked(column):
            raise InputError(f"some {name} are masked; fill them in, or leave those items out")
    return whole_number("the number of items", len(values), 1, MAX_ITEMS)


def _checked_rows(barred: Sequence[int], n: int) -> np.ndarray:
    rows = np.asarray(barred)
    if rows.size and not (rows.dtype.kind in "iu" and rows.min() >= 0 and rows.max() < n):
        raise InputError(f"barred must list rows, as whole numbers from 0 to {n - 1}")
    return rows.astype(np.int64)


def _dense_ranks(order: np.ndarray, columns: Sequence[np.ndarray]) -> np.ndarray:
    """Counts up along `order`, wherever a column changes."""
    changes = [column[order[1:]] != column[order[:-1]] for column in columns]
    ranks = np.zeros(len(columns[0]), np.int32)
    ranks[order[1:]] = np.cumsum(np.any(changes, axis=0))
    return ranks


def _sort_fractions(tops: np.ndarray, bottoms: np.ndarray) -> np.ndarray:
    """Stable falling order. Floats do the work; exact fractions settle what they cannot."""
    with np.errstate(divide="ignore"):
        rough = tops.astype(np.float64) / bottoms.astype(np.float64)
    order = np.argsort(-rough, kind="stable")
    rough, tops, bottoms = rough[order], tops[order], bottoms[order]
    close = rough[1:] >= rough[:-1] * (1 - 1e-14)
    in_doubt = close & ((tops[1:] != tops[:-1]) | (bottoms[1:] != bottoms[:-1]))
    cluster = np.concatenate([[0], np.cumsum(~close)])
    for label in np.unique(cluster[1:][in_doubt]):
        start, stop = np.searchsorted(cluster, [label, label + 1])
        exact = [(-Fraction(int(tops[i]), int(bottoms[i])), order[i]) for i in range(start, stop)]
        order[start:stop] = [row for _, row in sorted(exact)]
    return order
