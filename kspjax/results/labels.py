"""Labels and warnings, such as "(fractional)", that go with a result wherever it is shown."""

from kspjax.results.result import Result
from kspjax.support.terminal import ratio, upper_bound

# The conditions of guarantees: of most published ones, and of this project's own.
LIMIT, AT_THIS_N = "as n grows", "at this n, not refereed"
FRACTIONAL = " (fractional)"  # after the name of such items
_ACTUAL = " (actual weights)"
EVERY_N = "at every n"  # of those on matroids
ON_ACTUAL_WEIGHTS = (
    "OPT is the optimum on the actual weights, which no rule can know before it takes an item, so "
    "a share of 1 may be out of reach and no guarantee holds"
)


def algorithm_label(result: Result, name: str | None = None) -> str:
    name = result.algorithm if name is None else name
    return f"{name} (hindsight)" if result.hindsight else name


def marked_name(result: Result, name: str | None = None) -> str:
    """That of the instance, which says if its items are fractional or have actual weights."""
    name = result.instance if name is None else name
    if result.overflow_probability is not None and _ACTUAL not in name:
        return name + _ACTUAL
    return name + FRACTIONAL if result.fractional and FRACTIONAL not in name else name


def instance_label(result: Result, name: str | None = None, width: int | None = None) -> str:
    """The name with n in it. If it is over `width`, n goes last, which a cut leaves alone."""
    words, size = marked_name(result, name).split(" "), f"n={result.n}"
    if size in words and (width is None or len(" ".join(words)) <= width):
        return " ".join(words)
    return " ".join([*(word for word in words if word != size), size])


def ratio_with_interval(result: Result) -> str:
    return f"{ratio(result.ratio)} ({ratio(result.ratio_low)} to {ratio(result.ratio_high)})"


def shown_guarantee(result: Result) -> str:
    """For a result that has one. A limit is rounded as papers do, and any other bound up."""
    assert result.guarantee is not None
    is_limit = result.guarantee_condition == LIMIT
    return f"{result.guarantee:.2f}" if is_limit else upper_bound(result.guarantee)


def guarantee_marks(result: Result) -> list[str]:
    """What sets the guarantee apart from a published bound that the measurement keeps."""
    marks = ["declared"] if result.guarantee_declared else []
    if result.guarantee_unmet:
        marks.append("contradicted" if result.guarantee_declared else "not met")
    return marks


def guarantee_terms(result: Result) -> str:
    """The marks together with the condition."""
    if result.guarantee is None:
        return ""
    return ", ".join(filter(None, [result.guarantee_condition, *guarantee_marks(result)]))


def unmet_guarantee(result: Result) -> str:
    """For a result with `guarantee_unmet`."""
    condition = f" ({result.guarantee_condition})" if result.guarantee_condition else ""
    bound = f"guarantee of {shown_guarantee(result)}{condition} for {result.algorithm}"
    if result.guarantee_declared:
        return f"the measurement on {instance_label(result)} contradicts the declared {bound}"
    return f"the {bound} is not met on {instance_label(result)}"
