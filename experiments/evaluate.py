"""Algorithms against the optimum."""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import chain
from statistics import fmean
from typing import Any

import kspjax
from kspjax import Instance, Result, Results
from kspjax.advice import advice, recommended
from kspjax.advice.distributions import about_distributions
from kspjax.advice.risk import about_risk
from kspjax.command.job import Job
from kspjax.core.binding import bind
from kspjax.core.setting import Setting
from kspjax.engine.arrivals.clock import Timing
from kspjax.evaluation.pairings import pair
from kspjax.report.figures import grouped, share_figure
from kspjax.results.printing import MAX_INSTANCES_SHOWN, overview
from kspjax.support import storage

from .answers import as_texts
from .fresh import sources
from .live_command import OFFERS, live_command, rule_settings, with_hindsight


def run(job: Job) -> float:
    """Returns the first algorithm's mean share."""
    arguments, finished = job.arguments_for(kspjax.evaluate), list[Result]()
    if arguments["own_order"] is None:
        arguments["own_order"] = all(instance.ids is not None for instance in job.instances)
    try:
        results = kspjax.evaluate(
            job.algorithms, sources(job), on_result=finished.append, **arguments
        )
    except KeyboardInterrupt:
        _save(job, Results(finished))
        raise
    _save(job, results)
    is_default = job.algorithms is None and job.has_default_instances and not job.switch("fresh")
    job.say(overview(results) if is_default else str(results))
    job.save_figure("share.png", share_figure(results))
    if arguments["own_order"]:
        storage.write_atomically(job.path("decisions.csv"), _decisions_text(job.instances, results))
    _say_closing_words(job, results, arguments, is_default)
    job.say_files()
    if is_default:
        job.say(f"Next, see one instance in detail: {job.command({'instance': 'uncorrelated'})}")
    elif len(job.instances) == 1 and arguments["own_order"] and job.instances[0].matroid is None:
        _say_live_command(job, results)
    return fmean(result.share for result in results if result.algorithm == results[0].algorithm)


def _say_closing_words(
    job: Job, results: Results, arguments: dict[str, Any], is_default: bool
) -> None:
    if job.switch("fresh"):
        job.say("\n" + about_distributions(results))
    elif len(job.instances) == 1 and not job.instances[0].values.any():
        job.say(
            "\nThe value column is all zeros, so every rule earns nothing. Is it the right one?"
        )
    else:
        compared = _run_everywhere(results) if is_default else results
        job.say("\n" + advice(compared, hide_n=bool(arguments.get("hide_n"))))
        if job.config.get("prediction_error") is not None and not _reads_predictions(job, results):
            job.say("None of these rules reads a prediction, so prediction_error changed nothing.")
        if risk := _risk(job, results, arguments):
            job.say(risk)
    if results.pooled:
        job.say(about_distributions(results.pooled))


def _reads_predictions(job: Job, results: Results) -> bool:
    setting = Setting.of(job.instances[0])
    chosen = (bind(algorithm, setting).structure.features for algorithm in job.algorithms or [])
    has_rival = any(result.algorithm == "learned_dynkin" for result in results)
    return has_rival or any("prediction" in features for features in chosen)


def _run_everywhere(results: Results) -> list[Result]:
    """Those of the overview's first table. Its other tables show what that leaves out."""
    counts = Counter(result.algorithm for result in results)
    return [result for result in results if counts[result.algorithm] == max(counts.values())]


def _save(job: Job, results: Results) -> None:
    job.save_results(results)
    if results.pooled:
        job.path("pooled.csv")


def _risk(job: Job, results: Results, arguments: dict[str, Any]) -> str:
    """On the first instance. Only where a rule is being chosen."""
    first = [result for result in results if result.instance == results[0].instance]
    is_choice = len(job.instances) <= MAX_INSTANCES_SHOWN and (
        len(first) > 1 or arguments["own_order"]
    )
    if not is_choice:
        return ""
    timing = {key: arguments[key] for key in ("times", "hide_n") if key in arguments}
    runs = pair(
        job.algorithms, arguments["rivals"], job.instances, first[0].exact, Timing(**timing)
    ).runs
    shared = {key: arguments[key] for key in ("item_probabilities", "shuffle", "chunk_size")}
    where = f" on {first[0].instance}" if len(job.instances) > 1 else ""
    rules = {rule.name: rule for rule, _ in runs}
    return about_risk(job.instances[0], first, rules, where=where, **shared, **timing)


def _say_live_command(job: Job, results: Results) -> None:
    """For the recommended rule, if a command can name it and the table has what it reads."""
    (instance,), best = job.instances, recommended(results)
    chosen = list(dict.fromkeys(job.algorithms or []))
    place, setting = results.index(best), Setting.of(instance)
    is_chosen, name = place < len(chosen), best.algorithm.partition(" #")[0]
    algorithm = chosen[place] if is_chosen else getattr(kspjax.algorithms, name)()
    read_off = {key: best.parameters.get(key) for key in algorithm.hindsight_in(setting)}
    rule = with_hindsight(rule_settings(job, name, is_chosen), read_off)
    structure = bind(algorithm, setting).structure
    is_made_up = job.config.get("prediction_error") is not None
    if not rule or (is_made_up and "prediction" in structure.features):
        return
    announced = {"announced": OFFERS} if structure.announced else {}
    job.say(live_command(job, rule, {"n": instance.n, **announced}))
    if instance.has_actual_weights:
        job.say(
            "Live, an offer is charged its estimate until you settle it; see docs/how-to/live.md."
        )
    if job.config.get("times") == "even":
        job.say("Live, arrival times are drawn, so a rule that reads them may answer otherwise.")
    if "delimiter" not in instance.reading and instance.reading:
        job.say("It reads delimited text or JSON Lines, so give it the same columns in that form.")
    if "total_lines" in instance.reading:
        job.say("total_lines says where this file has totals; check it for other offers.")


def _decisions_text(instances: Sequence[Instance], results: Results) -> str:
    """In the listed order. The `decision` column is that of the recommended rule."""
    names = list(dict.fromkeys(result.algorithm for result in results))
    has_actual = any(instance.has_actual_weights for instance in instances)

    def rows(instance: Instance, own: list[Result]) -> Iterator[tuple]:
        columns = {name: [""] * instance.n for name in names}
        for result in own:
            columns[result.algorithm] = as_texts(result.own_order_taken).tolist()
        ids = instance.ids or range(1, instance.n + 1)
        items = ids, instance.values.tolist(), instance.weights.tolist()
        decisions = columns[recommended(own).algorithm], *columns.values()
        lines: Sequence[object] = instance.lines or [""] * instance.n
        actual = [instance.on_actual_weights().weights.tolist()] if has_actual else []
        return zip([own[0].instance] * instance.n, *items, *decisions, lines, *actual, strict=True)

    header = ["instance", "id", "value", "weight", "decision", *names, "line"]
    header += ["actual weight"] if has_actual else []
    by_instance = grouped(results, lambda result: result.instance).values()
    return storage.csv_text(header, chain.from_iterable(map(rows, instances, by_instance)))
