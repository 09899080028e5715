"""Copies what a job wrote into its W&B run."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from kspjax.results import Results, load_results
from kspjax.results.backtests import Backtest
from kspjax.support import storage
from kspjax.tracking import metrics
from kspjax.tracking.backtests import log_backtest

MAX_NAME = 128
MAX_TABLE_ROWS = 10_000  # W&B drops the rest


def prepare(run: Any) -> None:
    """Done while the job runs, so that little is left for its end."""
    import wandb

    for section, axis in (("search", "step"), ("convergence", "orders")):
        run.define_metric(f"{section}/{axis}", hidden=True)
        run.define_metric(f"{section}/*", step_metric=f"{section}/{axis}")
    wandb.Table(columns=["first use"], data=[[0.5]])  # imports what tables need


def log_job(
    run: Any, directory: Path, ending: str, *, has_steps: bool, say: Callable[[str], None]
) -> str:
    """Returns the job's status: "finished" only if both `run.json` and the `ending` say so."""
    record = storage.read_json(directory / "run.json") if (directory / "run.json").exists() else {}
    status = record.get("status")
    if status not in ("failed", "interrupted"):
        status = "failed" if ending == "finished" and status != "finished" else ending
    _describe(run, record | {"status": status})
    if status == "failed":  # any files may be those of an earlier attempt
        return status
    if (directory / "search.json").exists() and not has_steps:
        for step in storage.read_json(directory / "search.json")["history"]:
            run.log(metrics.search_step(step))
    media = _images(directory, record.get("figures") or [])
    if (directory / "results.json").exists() and (
        results := load_results(directory, item_probabilities=False)
    ):
        _log_numbers(run, results)
        media["results"] = _table(run, results, directory, say)
        if results.pooled:
            media["pooled"] = _table(run, results.pooled, directory, say)
    if (directory / "backtest.json").exists():
        media |= log_backtest(run, Backtest.load(directory), MAX_TABLE_ROWS)
    if media:
        run.log(media)
    return status


def _describe(run: Any, record: dict[str, Any]) -> None:
    if record.get("overrides"):
        run.name = " ".join(record["overrides"])[:MAX_NAME]
    if record.get("command"):
        run.notes = record["command"]
    facts = {key: record[key] for key in ("experiment", "device", "versions") if record.get(key)}
    run.config.update(metrics.flat(facts), allow_val_change=True)
    outcome = {key: record.get(key) for key in ("status", "seconds", "objective", "error")}
    run.summary.update({key: value for key, value in outcome.items() if value is not None})


def _log_numbers(run: Any, results: Results) -> None:
    run.config.update(metrics.final_config(results), allow_val_change=True)
    for record in metrics.convergence(results):
        run.log(record)
    run.summary.update(metrics.summary(results))


def _images(directory: Path, names: list[str]) -> dict[str, Any]:
    import wandb

    paths = (directory / name for name in names if name.endswith(".png"))
    return {f"figures/{path.stem}": wandb.Image(str(path)) for path in paths if path.exists()}


def _table(run: Any, results: Results, directory: Path, say: Callable[[str], None]) -> Any:
    import wandb

    rows = [result.row() for result in results[:MAX_TABLE_ROWS]]
    if len(results) > len(rows):
        run.summary["table_rows_left_out"] = len(results) - len(rows)
        storage.write_atomically(
            Path(run.dir, "results.csv"), (directory / "results.csv").read_bytes()
        )
        run.save(str(Path(run.dir, "results.csv")), base_path=run.dir, policy="end")
        say(
            f"its table holds the first {len(rows):,} of {len(results):,} results. The summary "
            "covers them all, and so does results.csv, which is among the run's files."
        )
    return wandb.Table(columns=list(rows[0]), data=[list(row.values()) for row in rows])
