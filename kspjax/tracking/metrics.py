"""The names and numbers that a W&B run shows. Nothing here needs W&B."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from kspjax.results import Result
from kspjax.results.pooling import pooled
from kspjax.tracking.names import metric_keys

_HEADLINE = (
    "share", "share_low", "share_high", "ratio", "ratio_low", "ratio_high", "guarantee",
    "guarantee_declared", "guarantee_unmet", "mean_value", "stderr", "opt", "opt_upper", "orders",
    "draws", "regret", "regret_low", "regret_high", "best_item_probability",
)  # fmt: skip
_BY_ALGORITHM = _HEADLINE[:9]
_LEAST = "least_probability", "least_probability_low", "least_probability_high"
_OVERFLOWS = "overflow_probability", "overflow_low", "overflow_high", "mean_overflow"
_MOST_NUMBERS = 64
SEVERAL = "several"


def flat(node: Any, path: str = "") -> dict[str, Any]:
    """Keys are joined by a slash, since W&B's panels read a dot as nesting."""
    if (count := _numbers_in(node)) > _MOST_NUMBERS:
        return {path: f"{count:,} numbers"}
    if isinstance(node, list) and any(isinstance(each, dict) for each in node):
        node = dict(enumerate(node))
    if not isinstance(node, dict):
        return {path: node}
    children = (flat(value, f"{path}/{_key(key)}".lstrip("/")) for key, value in node.items())
    return {key: value for child in children for key, value in child.items()}


def _numbers_in(node: Any) -> int:
    """In a list, such as a network's weights."""
    if not isinstance(node, list):
        return 0
    inner = (list(each.values()) if isinstance(each, dict) else each for each in node)
    return sum(isinstance(each, float) + _numbers_in(each) for each in inner)


def _key(name: Any) -> str:
    return str(name).replace(".", "_")


def starting_config(config: dict[str, Any]) -> dict[str, Any]:
    """With the short keys that are known already, so that a failed run can be filtered too."""
    keys = flat(config)
    target = str(keys.get("algorithm/_target_", "")).rpartition(".")[2]
    short = {
        "algorithm": keys.get("algorithm/name") or target,
        "instance": keys.get("instance/family") or Path(str(keys.get("instance/path", ""))).name,
        "n": keys.get("instance/n"),
        "sample_fraction": keys.get("algorithm/sample_fraction"),
    }
    return {key: value for key, value in short.items() if value} | keys


def worst_cases(results: Sequence[Result]) -> list[Result]:
    """Each algorithm on its worst instance, as a competitive ratio is. The best comes first."""
    worst = {r.algorithm: r for r in sorted(results, key=lambda result: -result.share)}
    return sorted(worst.values(), key=lambda result: -result.share)


def final_config(results: Sequence[Result]) -> dict[str, Any]:
    """What only the results know, such as the length of a file and resolved defaults."""
    facts = [
        rule_config(r.algorithm, r.parameters) | {"instance": r.instance, "n": r.n, "k": r.k}
        for r in results
    ]
    return {"instance": SEVERAL, "n": None} | common_config(facts)


def rule_config(name: str, parameters: Mapping[str, Any]) -> dict[str, Any]:
    short = {"algorithm": name, "sample_fraction": parameters.get("sample_fraction")}
    return short | flat(dict(parameters), "algorithm")


def common_config(facts: Sequence[dict[str, Any]]) -> dict[str, Any]:
    """What holds for all. It clears a starting sample fraction that only some rules have."""
    common = {
        key: value
        for key, value in facts[0].items()
        if value is not None and all(other.get(key) == value for other in facts)
    }
    return {"algorithm": SEVERAL, "sample_fraction": None} | common


def summary(results: Sequence[Result]) -> dict[str, Any]:
    """With the same keys under "pooled/" for a batch as a whole."""
    keys = metric_keys(result.algorithm for result in results)
    numbers = _headlines(results, keys)
    if rows := pooled(results):
        numbers |= {f"pooled/{key}": value for key, value in _headlines(rows, keys).items()}
    return numbers


def _headlines(results: Sequence[Result], keys: Mapping[str, str]) -> dict[str, Any]:
    cases = worst_cases(results)
    shares = [result.share for result in results if result.algorithm == cases[0].algorithm]
    numbers = {name: getattr(cases[0], name) for name in _HEADLINE}
    numbers |= {"mean_share": sum(shares) / len(shares)}
    numbers |= {"best_algorithm": cases[0].algorithm, "worst_instance": cases[0].instance}
    for case in cases:
        for name in _BY_ALGORITHM:
            numbers[f"{name}/{keys[case.algorithm]}"] = getattr(case, name)
    for names, worst in (_LEAST, _least_likely(results)), (_OVERFLOWS, _overflowing(results)):
        for case in worst:
            endings = [f"/{keys[case.algorithm]}", *[""] * (case.algorithm == cases[0].algorithm)]
            numbers |= {name + ending: getattr(case, name) for name in names for ending in endings}
    return {key: value for key, value in numbers.items() if value is not None}


def _least_likely(results: Sequence[Result]) -> list[Result]:
    """Each algorithm on the matroid where its least probability is lowest."""
    known = [result for result in results if result.least_probability is not None]
    falling = sorted(known, key=lambda result: -(result.least_probability or 0))
    return list({result.algorithm: result for result in falling}.values())


def _overflowing(results: Sequence[Result]) -> list[Result]:
    """Each algorithm on the instance where actual weights overflow most often."""
    known = [result for result in results if result.overflow_probability is not None]
    rising = sorted(known, key=lambda result: result.overflow_probability or 0)
    return list({result.algorithm: result for result in rising}.values())


def convergence(results: Sequence[Result]) -> list[dict[str, float]]:
    """A record for each number of orders, for the same results as the summary."""
    cases, records = worst_cases(results), dict[float, dict[str, float]]()
    keys = metric_keys(case.algorithm for case in cases)
    endings = [("", cases[0]), *((f"/{keys[case.algorithm]}", case) for case in cases)]
    for ending, case in endings:
        for orders, *estimate in case.convergence:
            names = (name + ending for name in _HEADLINE[:3])
            records.setdefault(orders, {}).update(zip(names, estimate, strict=True))
    return [
        {f"convergence/{key}": value for key, value in {"orders": orders, **record}.items()}
        for orders, record in sorted(records.items())
    ]


def search_step(record: dict[str, Any]) -> dict[str, Any]:
    """`search.json` spells infinity as text."""
    keys = metric_keys(record)
    named = {keys[name]: value for name, value in record.items()}
    return {
        key: float(value) if value in ("inf", "-inf", "nan") else value
        for key, value in flat(named, "search").items()
    }
