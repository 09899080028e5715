import math

from kspjax.algorithms.secretary_rules import SECRETARY_RULES
from kspjax.core.algorithm import FRACTION, Algorithm, algorithm
from kspjax.core.blocks.sample_threshold import sample_threshold
from kspjax.core.composition import restrict
from kspjax.core.parameters import Simplex
from kspjax.core.rule import Item, Mixture, Problem, Rule, floor_of_product
from kspjax.core.setting import Setting
from kspjax.core.types import Flag, Parameter, Parameters, Scalar, State
from kspjax.errors import InputError
from kspjax.support.limits import MAX_PICKS, one_of, whole_number
from kspjax.support.options import refuse_idle


def _paper_values(given: Parameters, setting: Setting) -> Parameters:
    """The paper's formulas, for whatever classes were chosen."""
    sizes = _class_sizes(given["base"], given["classes"], given["class_sizes"])
    one_of("heavy_items", given["heavy_items"], "ignore", "veto")
    for name, length in ("weight_limits", len(sizes)), ("probabilities", len(sizes) + 1):
        if given[name] is not None and not (
            type(given[name]) is tuple and len(given[name]) == length
        ):
            raise InputError(f"{name} needs {length} entries for the class sizes {list(sizes)}")
    return {
        "weight_limits": [1 / k for k in sizes],
        "probabilities": [1 / (len(sizes) + 1)] * (len(sizes) + 1),
        "density_weight_limit": 1 / (max(sizes) * given["base"]),
    }


@algorithm(
    {
        "sample_fraction": FRACTION,
        "weight_limits": FRACTION,
        "probabilities": Simplex(),
        "density_sample": FRACTION,
        "density_capacity": FRACTION,
        "density_weight_limit": FRACTION,
    },
    automatic=_paper_values,
    guarantee=10 * math.e,
    condition="as n grows",
)
def babaioff(
    base: int = 3,
    classes: int = 4,
    class_sizes: tuple[int, ...] | None = None,
    weight_limits: Parameter = None,
    probabilities: Parameter = None,
    sample_fraction: Scalar = 1 / math.e,
    inner: str | Algorithm = "virtual",
    heavy_items: str = "ignore",
    density_sample: Scalar = 0.5,
    density_capacity: Scalar = 0.5,
    density_weight_limit: Parameter = None,
) -> Mixture:
    """Draw a class k and pick k items of weight at most W/k, or else fill up by density.

    This is the knapsack secretary rule of Babaioff et al., for any weights and a capacity W. Before
    the first arrival it draws one of several branches, by default five that are equally likely:

    - Four branches are the *classes* k = 1, 3, 9 and 27. Each runs a k-secretary rule on the items
        that weigh at most W/k, so that all k picks fit.
    - The *density branch* is for the items that weigh at most W/81. It watches about half of the
        arrivals, and packs those light items into W/2, densest first. The density at which that
        space runs out is its threshold, and it takes each later light item above the threshold.

    Args:
        base: the factor from one class size to the next, a whole number of at least 2. The sizes
            are 1, base, base^2 and so on.
        classes: how many class sizes there are, from 1 to 17.
        class_sizes: a list of different sizes, in place of the powers of `base`.
        weight_limits: for each class, the largest weight that it takes, as a part of the capacity.
            None is 1/k for the class of size k.
        probabilities: the probability of each class and, last, of the density branch. They sum
            to 1. None makes them equal.
        sample_fraction: the part of the arrivals that each class only watches. It replaces the
            inner rule's own `sample_fraction`, if that rule has one.
        inner: the k-secretary rule that each class runs, as an algorithm or by name.
        heavy_items: what happens to an item above a branch's weight limit. "ignore" hides it from
            the branch, as the paper's proofs assume. "veto" shows it and then refuses the pick, as
            the paper's text says, and has no guarantee.
        density_sample: the probability with which each item is in the density branch's sample.
        density_capacity: the part of the capacity that this sample is packed into, to set the
            threshold.
        density_weight_limit: the largest weight that the density branch takes, as a part of the
            capacity. None is 1 / (`base` * the largest class size).

    Returns:
        The rule with these parameters, as a `kspjax.Algorithm`.

    Guarantee:
        A ratio of at most 10e = 27.18 as n grows.

    References:
        Babaioff, Immorlica, Kempe and Kleinberg, "A Knapsack Secretary Problem with Applications",
        2007, section 4.2. The steps are checked against the full text.

    Examples:
        The guarantee belongs to the paper's parameters, and the defaults follow the classes.

        >>> import kspjax
        >>> setting = kspjax.Setting(n=1000, k=None)
        >>> round(kspjax.algorithms.babaioff().guarantee(setting), 2)
        27.18
        >>> three_classes = kspjax.algorithms.babaioff(base=2, classes=3)
        >>> three_classes.resolved(setting).parameters["weight_limits"]
        (1.0, 0.5, 0.25)
        >>> print(three_classes.guarantee(setting))
        None
    """
    picker, hide = _inner_rule(inner), heavy_items == "ignore"
    if "sample_fraction" in picker.parameters:
        picker = picker.with_parameters(sample_fraction=sample_fraction)
    branches = {
        f"k={k}": restrict(picker, k=k, weight_limit=weight_limits[j], hide=hide)
        for j, k in enumerate(_class_sizes(base, classes, class_sizes))
    }
    density = _density_branch(density_sample, density_capacity, density_weight_limit, hide)
    return Mixture({**branches, "density": density}, probabilities)


def _density_branch(sample: Scalar, capacity: Scalar, limit: Scalar, hide: bool) -> Rule:
    def init(problem: Problem) -> State:
        size, whole = problem.coins.binomial(problem.n, sample), problem.capacity_units
        heaviest = floor_of_product(whole, limit) if hide else whole
        return sample_threshold(problem, size, capacity * whole, heaviest)

    def step(threshold: State, item: Item, problem: Problem) -> tuple[State, Flag]:
        threshold, is_above = threshold.observe(item)
        return threshold, is_above & problem.is_light(item, limit)

    return Rule(init, step)


def _class_sizes(base: Parameter, classes: Parameter, sizes: Parameter) -> tuple[int, ...]:
    base, classes = (
        whole_number("base", base, 2, MAX_PICKS),
        whole_number("classes", classes, 1, 17),
    )
    if sizes is None:
        sizes = tuple(base**j for j in range(classes))
    if type(sizes) is not tuple or not sizes or len(set(sizes)) < len(sizes):
        raise InputError(f"class_sizes must be a list of different whole numbers, not {sizes}")
    if classes != len(sizes):
        refuse_idle(babaioff.defaults, "class_sizes lists the classes", classes=classes)
    return tuple(whole_number("a class size", k, 1, MAX_PICKS) for k in sizes)


def _inner_rule(inner: Parameter) -> Algorithm:
    if isinstance(inner, Algorithm) and inner.definition.equal_weights:
        return inner
    if inner not in SECRETARY_RULES:
        raise InputError(f"inner must be one of {', '.join(SECRETARY_RULES)}, not {inner!r}")
    return SECRETARY_RULES[inner]()
