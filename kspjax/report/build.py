"""From job directories to the files of a report."""

from collections.abc import Iterable, Iterator
from itertools import chain
from pathlib import Path

from kspjax.errors import InputError
from kspjax.report.backtests import backtest_charts, backtest_entries, backtest_table
from kspjax.report.charts import Chart, charts_of
from kspjax.report.entries import entries_of
from kspjax.report.exports import csv_table, latex_table
from kspjax.report.page import Picture, page
from kspjax.report.stored_jobs import Runs, load_jobs
from kspjax.report.style import literal, save_png_and_pdf
from kspjax.support import storage


def build_report(runs: Runs, out: str | Path) -> Path:
    """Gather the results of any number of jobs into one HTML page that needs no network.

    A job is the directory that one run of the `kspjax` command, or `Results.save`, wrote.
    `docs/how-to/reports.md` describes the page.

    Args:
        runs: a directory or a glob, or a list of them. Every job below them is included.
        out: the directory to write into. It gets `report.html`, `leaderboard.csv`,
            `leaderboard.tex` and `figures/`, and `backtests.csv` if there are any backtests.

    Returns:
        The path of `report.html`.

    Raises:
        InputError: if a path in `runs` holds no job, or `out` cannot be written.
    """
    jobs, out = load_jobs(runs), Path(out)
    entries, backtests = entries_of(jobs), backtest_entries(jobs)
    try:
        storage.write_atomically(out / "leaderboard.csv", csv_table(entries))
        storage.write_atomically(out / "leaderboard.tex", latex_table(entries))
        if backtests:
            storage.write_atomically(out / "backtests.csv", backtest_table(backtests))
        charts = chain(charts_of(entries, jobs), backtest_charts(backtests))
        pictures = list(_saved(charts, out / "figures"))
        storage.write_atomically(out / "report.html", page(entries, jobs, pictures, backtests))
    except OSError as error:
        raise InputError(f"cannot write the report into {out}: {error.strerror}") from None
    return out / "report.html"


def _saved(charts: Iterable[Chart], folder: Path) -> Iterator[Picture]:
    taken = set()
    for chart in charts:
        name = chart.name
        while name.lower() in taken:  # two swept keys may differ in punctuation alone
            name += "_"
        taken.add(name.lower())
        if not any(axes.get_title() for axes in chart.figure.axes):
            chart.figure.suptitle(literal(chart.title, 90), size=11)
        save_png_and_pdf(chart.figure, folder / f"{name}.png")
        yield Picture(chart.title, chart.caption, (folder / f"{name}.png").read_bytes())
