"""The look that all figures share. Nothing here uses pyplot or leaves a setting changed."""

import io
import math
import warnings
import zlib
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from kspjax.errors import InputError
from kspjax.report.fonts import add_fallback_fonts
from kspjax.support import storage

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis
    from matplotlib.figure import Figure

MAX_SERIES, MAX_TICKS = 20, 30
COLUMN_WIDTH = 36  # letters in a slanted name
INK, GRID, ALARM = "#1f2933", "#e4e7eb", "#e00000"
# Neighbours differ most, since a name whose colour is taken gets the next one.
PALETTE = (
    "#3b75af", "#e8853a", "#4c9f50", "#c9453f", "#8d69b8", "#2aa7b8", "#c9a227", "#d670ad",
    "#6b7785", "#8a5a44", "#74a9dc", "#a33b6b", "#8fb339", "#f08a80", "#1f7a6d", "#5b5fc7",
    "#b8621b", "#5cc2a0", "#b497d6", "#77772b",
)  # fmt: skip


def new_figure(
    rows: int = 1, columns: int = 1, size: tuple[float, float] = (7.0, 4.2), **options: Any
) -> tuple["Figure", Any]:
    """Like `pyplot.subplots`, which takes the same `options`. The size is in inches."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=size, layout="constrained", facecolor="white")
    axes = figure.subplots(rows, columns, **options)
    for each in figure.axes:
        each.spines[["top", "right"]].set_visible(False)
        each.grid(color=GRID, linewidth=0.8)
        each.set_axisbelow(True)
        each.tick_params(labelsize=9)
    return figure, axes


def save_figure(figure: "Figure", path: str | Path) -> None:
    """Write a PNG or a PDF, as the suffix says."""
    from matplotlib import rc_context

    kind, content = Path(path).suffix.lower().removeprefix("."), io.BytesIO()
    if kind not in ("png", "pdf"):
        raise InputError(f"{path} must end in .png or .pdf")
    # Without a date, the same figure gives the same bytes.
    metadata = {"CreationDate": None} if kind == "pdf" else None
    add_fallback_fonts(figure)
    # Publishers refuse the Type 3 fonts that matplotlib would embed.
    with warnings.catch_warnings(), rc_context({"pdf.fonttype": 42}):
        warnings.filterwarnings("ignore", "Glyph .* missing")  # the figure has a note on that
        figure.savefig(content, format=kind, dpi=130, metadata=metadata)
    storage.write_atomically(path, content.getvalue())


def save_png_and_pdf(figure: "Figure", png: Path) -> Path:
    """Returns the path of the PDF."""
    pdf = png.with_suffix(".pdf")
    save_figure(figure, png)
    figure.set_layout_engine("none")  # the layout is found, and is half of the work
    save_figure(figure, pdf)
    return pdf


def literal(text: object, width: int | None = None) -> str:
    """Text that matplotlib shows as it is, with its middle cut out if it is over `width`."""
    shown = "".join(letter if letter.isprintable() else " " for letter in str(text))
    if width is not None and len(shown) > width:
        shown = f"{shown[: (width - 1) // 2]}…{shown[-(width // 2) :]}"
    if shown.startswith("_"):  # a legend would leave it out
        shown = f"\N{ZERO WIDTH SPACE}{shown}"
    return shown.replace("$", r"\$")


def colour_of(name: str) -> str:
    """The same in every figure and every run."""
    return PALETTE[zlib.crc32(name.encode(errors="replace")) % len(PALETTE)]


def distinct_colours(names: Iterable[str]) -> dict[str, str]:
    """`colour_of` each name, moved on where two would share one, while colours last."""
    colours: dict[str, str] = {}
    for name in sorted(set(names)):
        start = PALETTE.index(colour_of(name))
        free = (each for each in PALETTE[start:] + PALETTE if each not in colours.values())
        colours[name] = next(free, colour_of(name))
    return colours


def label_columns(axes: "Axes", names: Sequence[Any]) -> None:
    """Slanted names at 0, 1, 2 and so on, thinned out if there are many."""
    places = range(0, len(names), math.ceil(len(names) / MAX_TICKS))
    labels = [literal(names[place], COLUMN_WIDTH) for place in places]
    axes.set_xticks(places, labels, rotation=45, ha="right", rotation_mode="anchor")
    axes.set_xlim(-0.5, len(names) - 0.5)


def plain_log_ticks(axis: "Axis") -> None:
    """1, 10, 100 in place of powers, with 2 and 5 between them where there is room."""
    from matplotlib.ticker import LogLocator, NullFormatter

    low, high = sorted(axis.get_view_interval())
    axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 300 * low else (1,)))
    axis.set_major_formatter(lambda tick, _: f"{tick:,.0f}" if 1 <= tick <= 1e6 else f"{tick:g}")
    axis.set_minor_formatter(NullFormatter())


def _legend_entries(figure: "Figure") -> dict[str, Any]:
    entries: dict[str, Any] = {}
    for axes in figure.axes:
        handles, labels = axes.get_legend_handles_labels()
        entries.update(zip(labels, handles, strict=True))
    return entries


def side_legend(figure: "Figure") -> None:
    if len(entries := _legend_entries(figure)) <= MAX_SERIES:
        place: Any = "outside right center"
        figure.legend(entries.values(), entries, loc=place, frameon=False, fontsize=8.5)


def legend_below(figure: "Figure") -> None:
    entries = _legend_entries(figure)
    place: Any = "outside lower center"
    columns = 3 if sum(map(len, entries)) < 75 else 2 if max(map(len, entries)) < 45 else 1
    figure.set_figheight(figure.get_figheight() + 0.2 * ((len(entries) - 1) // columns))
    figure.legend(entries.values(), entries, loc=place, ncols=columns, frameon=False, fontsize=9)
