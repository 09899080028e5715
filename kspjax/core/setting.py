"""What is known before the first arrival, and the errors for a rule that does not apply."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from kspjax.core.history import History
from kspjax.data.instance import Instance
from kspjax.data.matroids.matroid import KINDS, MatroidShape
from kspjax.errors import InputError
from kspjax.instances.distributions import Distribution
from kspjax.support.limits import MAX_PICKS
from kspjax.support.terminal import listed


class NeedsEqualWeights(InputError):
    """Live, such a rule learns k from the first offer."""


class NeedsFractional(InputError):
    """The rule takes parts of items, and these are whole."""


class NeedsOneBudget(InputError):
    """The rule refuses several, and their reduction too."""


class NeedsN(InputError):
    """The rule uses the number of items, and that is not known."""


class NeedsMatroid(InputError):
    """The rule asks about a matroid, and there is none, or one of another kind."""


class NeedsFeature(InputError):
    feature = ""


class UnlistedCategory(InputError):
    """An item's category is not among those that the rule gave to `category_index`."""

    listed: tuple[str, tuple[float, ...]] = "", ()  # the feature, and its categories' numbers


class Setting(NamedTuple):
    """What is known of a problem before the first arrival.

    kspjax passes one to the `automatic` and guarantee functions that a rule declares with
    `algorithm`. To make one yourself, for `Algorithm.resolved` or `Algorithm.guarantee`, use
    `Setting.of(instance)`.

    Attributes:
        n: the number of items. Where that is not known, it is a placeholder that raises
            `InputError` when it is used as a number.
        k: how many items fit, if all weights are known to be equal, and otherwise None.
        instance: the instance, or None where the items are not known beforehand, as in live use or
            on a `Distribution`. A parameter that is read off its items counts as hindsight. A
            backtest gives earlier offers here, to a rule that cannot do without an instance.
        history: a summary of each earlier period, from the oldest, in a backtest or in live use. It
            is empty elsewhere.
        fractional: whether any part of an item may be taken.
        distribution: the `Distribution` that the items are drawn from, or None.
    """

    n: int
    k: int | None
    instance: Instance | None = None
    history: History = ()
    fractional: bool = False
    distribution: Distribution | None = None

    @classmethod
    def of(cls, instance: Instance) -> "Setting":
        """Make the setting of a run on one instance.

        Args:
            instance: the instance that the rule will run on.

        Returns:
            The setting, without a history or a distribution.
        """
        return cls(instance.n, instance.k, instance, fractional=instance.fractional)

    @property
    def matroid(self) -> MatroidShape | None:
        """The kind, size and rank of the instance's matroid, or None if it has none."""
        return None if self.instance is None else self.instance.matroid_shape

    @property
    def has_actual_weights(self) -> bool:
        """Whether the items are known to show estimates, and to be charged other weights."""
        source = self.distribution if self.instance is None else self.instance
        return source is not None and source.has_actual_weights


def _where(setting: Setting) -> str:
    return "this input" if setting.instance is None else setting.instance.name


def check_picks(setting: Setting, reason: str) -> None:
    if setting.k is None and setting.matroid is not None:
        raise NeedsEqualWeights(
            f"{reason} and needs any k items to fit, but {_where(setting)} is a matroid; its rank "
            "is problem.matroid.rank, and algorithm=singla runs on every matroid"
        )
    if setting.k is None and setting.fractional:
        raise NeedsEqualWeights(
            f"{reason} and picks k whole items, but those of {_where(setting)} are fractional; use "
            "algorithm=klimm_fractional"
        )
    if setting.k is None:
        raise NeedsEqualWeights(
            f"{reason} and needs equal weights, but those of {_where(setting)} differ; use "
            "algorithm=babaioff, or instance=equal_weights"
        )
    if setting.k > MAX_PICKS:
        raise InputError(
            f"k is {setting.k:,} on {_where(setting)}, above the limit of {MAX_PICKS:,}"
        )


def checked_matroid(
    shape: MatroidShape | None, asker: str, kinds: Sequence[str] = KINDS
) -> MatroidShape:
    needed = "a matroid" if set(kinds) == set(KINDS) else f"a {listed(kinds, 'or')} matroid"
    if shape is None:
        makers = listed((f"instances.{kind}" for kind in kinds), "or")
        raise NeedsMatroid(
            f"{asker} needs {needed}, and here are only budgets; make one with {makers}. "
            "Distributions, backtests, live use and at_most have budgets alone"
        )
    if shape.kind not in kinds:
        raise NeedsMatroid(f"{asker} needs {needed}, and this one is {shape.kind}")
    return shape


def needs_fractional(reason: str) -> NeedsFractional:
    return NeedsFractional(
        f"{reason}. A part needs fractional items: give fractional=True, or on the command line "
        "instance.fractional=true (for experiment=select, fractional=true)"
    )


def check_feature(setting: Setting, reader: str, name: str) -> None:
    if setting.instance is None or name in setting.instance.features:
        return
    has = ", ".join(setting.instance.features) or "none"
    noise = ", or add prediction_error=0.2" if name == "prediction" else ""
    refusal = NeedsFeature(
        f"{reader} reads the feature {name!r}, which {_where(setting)} lacks (it has {has}); give "
        f"Instance(features=...) or a table's instance.features=[{name}]{noise}"
    )
    refusal.feature = name
    raise refusal


class Spy:
    """Stands in for an instance, and notes whether more was read than is known beforehand."""

    _ANNOUNCED = (
        "n", "k", "capacity", "capacity_units", "weight_scale", "name", "fractional", "categories",
        "matroid_shape", "has_actual_weights",
    )  # fmt: skip

    def __init__(self, instance: Instance) -> None:
        self._instance, self.saw_items = instance, False

    def __getattr__(self, name: str) -> Any:
        self.saw_items |= name not in self._ANNOUNCED
        return getattr(self._instance, name)


def needs_n(reason: str = "it uses n") -> NeedsN:
    return NeedsN(f"{reason}, which is not known here; a rule can go by item.elapsed in its place")


class Withheld:
    """Stands in for a Python number that is not known. Any use of it as a number raises."""

    def __init__(self, refusal: Callable[[], InputError]) -> None:
        self.refusal = refusal

    def _refuse(self, *_: object, **__: object) -> Any:
        raise self.refusal()

    __index__ = __int__ = __float__ = __array__ = __jax_array__ = __bool__ = __round__ = _refuse
    __add__ = __radd__ = __sub__ = __rsub__ = __mul__ = __rmul__ = __pow__ = __rpow__ = _refuse
    __truediv__ = __rtruediv__ = __floordiv__ = __rfloordiv__ = __mod__ = __rmod__ = _refuse
    __lt__ = __le__ = __gt__ = __ge__ = __eq__ = __neg__ = __rshift__ = __lshift__ = _refuse
    __hash__ = object.__hash__
    bit_length = _refuse


class _HiddenN(Withheld):
    """Its name shows in the errors of JAX."""


class _UnknownK(Withheld):
    """So does this one's."""


HIDDEN_N: Any = _HiddenN(needs_n)
UNKNOWN_K: Any = _UnknownK(lambda: NeedsEqualWeights("max_k needs equal_weights=True"))
