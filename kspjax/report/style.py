"""The look that all figures share. Nothing here uses pyplot or leaves a setting changed."""

import io
import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Any

from kspjax.errors import InputError
from kspjax.report.fonts import add_fallback_fonts
from kspjax.support import storage

if TYPE_CHECKING:
    from matplotlib.axis import Axis
    from matplotlib.figure import Figure

MAX_SERIES, MAX_TICKS = 20, 30
INK, FAINT, GRID, ALARM = "#1f2933", "#616e7c", "#e4e7eb", "#e00000"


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
        for axis in each.xaxis, each.yaxis:
            axis.label.set_fontsize(9.5)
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


def colour_bar(image: Any, meaning: str) -> None:
    bar = image.figure.colorbar(image, aspect=30, pad=0.03)
    bar.set_label(meaning, size=9.5)
    bar.ax.tick_params(labelsize=9)


def plain_log_ticks(axis: "Axis") -> None:
    """1, 10, 100 in place of powers, with 2 and 5 between them where there is room."""
    from matplotlib.ticker import LogLocator, NullFormatter

    low, high = sorted(axis.get_view_interval())
    axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 300 * low else (1,)))
    axis.set_major_formatter(lambda tick, _: f"{tick:,.0f}" if 1 <= tick <= 1e6 else f"{tick:g}")
    axis.set_minor_formatter(NullFormatter())
