"""Fits words into a figure, so that none is cut off, repeated, or crossed by a line."""

import math
import re
import textwrap
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import pairwise
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from kspjax.report.fonts import add_fallback_fonts
from kspjax.report.looks import by_family, colour_of, text_style
from kspjax.report.style import FAINT, MAX_SERIES, MAX_TICKS, literal

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from matplotlib.text import Annotation
    from matplotlib.transforms import Bbox

_LETTER, _LINE = 0.073, 0.16  # inches, at 9 points
_WIDTH, _MOST_LINES = 34, 3  # of a name
_SLANT: dict[str, Any] = {"rotation": 45, "ha": "right", "va": "center", "rotation_mode": "anchor"}
_WIDE = re.compile("[MWmw@%\u2e80-\U0010ffff]")
_LONG_NUMBER = re.compile(r"(?<==)-?\d+\.\d{5,}(e-?\d+)?")


def wrapped(text: object, width: int = _WIDTH) -> str:
    """As `literal`, on up to three lines. Only a text too long for those loses its middle."""
    whole, most = "".join(c if c.isprintable() else " " for c in str(text)), _MOST_LINES * width
    if len(whole) > width:
        whole = re.sub(r"(?<=\w)\(", " (", whole, count=1)  # a better break than within a number
    while True:
        cut = whole if len(whole) <= most else f"{whole[: most // 2]}…{whole[-(most // 2) :]}"
        lines = textwrap.wrap(cut, width, break_on_hyphens=False)
        if len(lines) <= _MOST_LINES:
            return "\n".join(map(literal, lines))
        most -= 4


def shown_names(names: Iterable[str], width: int = _WIDTH) -> dict[str, str]:
    """A label for each name, and never the same for two. Parameters lose needless digits."""
    listed = list(dict.fromkeys(names))
    versions = ([_rounded(name, digits) for name in listed] for digits in range(4, 13))
    distinct = next((own for own in versions if len(set(own)) == len(listed)), listed)
    labels = [wrapped(name, width) for name in distinct]
    counts = Counter(labels)
    return {
        name: label if counts[label] == 1 else f"{label} [{number}]"
        for number, (name, label) in enumerate(zip(listed, labels, strict=True), 1)
    }


def _rounded(name: str, digits: int) -> str:
    return _LONG_NUMBER.sub(lambda number: f"{float(number[0]):.{digits}g}", name)


def extent(labels: Iterable[str]) -> tuple[float, float]:
    """Roughly the width and height, in inches, that the largest of these labels needs."""
    lines = [label.split("\n") for label in labels]
    letters = max(len(line) + 0.8 * len(_WIDE.findall(line)) for own in lines for line in own)
    return _LETTER * letters, _LINE * max(map(len, lines))


def set_title(figure: "Figure", text: str) -> None:
    figure.suptitle(wrapped(text, int(10 * figure.get_figwidth())), size=11)


def label_rows(axes: "Axes", labels: Mapping[str, str]) -> None:
    """The rules' labels at 0, 1, 2 and so on."""
    axes.set_yticks(range(len(labels)), list(labels.values()))
    axes.tick_params(axis="y", length=0)
    for name, text in zip(labels, axes.get_yticklabels(), strict=True):
        text.set(**text_style(name))


def label_columns(axes: "Axes", names: Sequence[Any], room: float) -> None:
    """Names at 0, 1, 2 and so on: slanted or thinned out if `room` inches are too few for them.

    The figure grows by the height that they take.
    """
    figure: Any = axes.figure
    labels = list(shown_names(map(str, names), 44).values())
    width, height = extent(labels)
    if len(labels) * (width + 0.1) <= room:
        axes.set_xticks(range(len(labels)), labels)
    else:
        most = min(MAX_TICKS, max(room // (1.5 * height), 1))
        step = math.ceil(len(labels) / most)
        axes.set_xticks(range(0, len(labels), step), labels[::step], **_SLANT)
        axes.tick_params(axis="x", pad=3 + 26 * height)
        height = 0.71 * (width + height)
    figure.set_figheight(figure.get_figheight() + height)
    axes.set_xlim(-0.5, len(names) - 0.5)


def label_ends(axes: "Axes", ends: Mapping[str, float]) -> None:
    """Each rule's name to the right of the axes, as near to the height of its line as it fits."""
    figure: Any = axes.figure
    (low, high), labels = axes.get_ylim(), shown_names(ends, 24)
    names = sorted(ends, key=ends.__getitem__)
    wanted = np.array([(ends[name] - low) / (high - low) for name in names])
    tall = np.array([extent([labels[name]])[1] + 0.02 for name in names])
    figure.set_figheight(max(figure.get_figheight(), tall.sum() + 1.7))
    steps = (np.cumsum(tall) - tall / 2 - tall[0] / 2) / (figure.get_figheight() - 1.7)
    # Midway between pushing crowded names up and pushing them down.
    up, down = np.maximum.accumulate(wanted - steps), np.minimum.accumulate((wanted - steps)[::-1])
    heights = np.clip((up + down[::-1]) / 2, 0, max(1 - steps[-1], 0)) + steps
    for name, end, height in zip(names, wanted, heights, strict=True):
        leader = {"arrowstyle": "-", "color": colour_of(name), "relpos": (0, 0.5), "shrinkB": 0}
        style = {"va": "center", "size": 9, "arrowprops": leader, **text_style(name)}
        axes.annotate(labels[name], (1, end), (1.045, height), "axes fraction", **style)


class Label(NamedTuple):
    text: str
    place: tuple[float, float]  # of the point that it names
    style: Mapping[str, Any] = {}


def place_labels(figure: "Figure", labels: Mapping["Axes", Sequence[Label]]) -> None:
    """Put each label at the nearest free spot. This fixes the layout, so it comes last."""
    texts = {
        axes: [
            axes.annotate(text, place, (0, 0), textcoords="offset points", **{"size": 9, **style})
            for text, place, style in own
        ]
        for axes, own in labels.items()
    }
    for text in (text for own in texts.values() for text in own):
        text.set(ha="center", va="center", in_layout=False)
    add_fallback_fonts(figure)
    figure.draw_without_rendering()
    figure.set_layout_engine("none")
    for axes, own in texts.items():
        _place(axes, own, figure.dpi / 72)


def _place(axes: "Axes", texts: list["Annotation"], point: float) -> None:
    """A `point` is that many pixels."""
    ink, taken = _ink(axes, point), list["Bbox"]()
    starts = np.array([axes.transData.transform(text.xy) for text in texts])
    for text, start in zip(texts, starts, strict=True):
        centred = text.get_window_extent().padded(point)
        spots = list(_spots(centred, point))
        for distance, shift in [*spots, spots[0]]:  # with nowhere free, it stays by its point
            box = centred.translated(*shift)
            # From further away, only a line tells whose label it is.
            leader = np.linspace(start, np.clip(start, box.min, box.max), 40 * (distance > 8))
            is_nearest = _gaps(box, starts).min() >= _gaps(box, start[None])[0]
            is_clear = not any(other.count_contains(leader) for other in taken)
            if (is_clear if len(leader) else is_nearest) and _is_free(box, axes, ink, taken):
                break
        text.xyann = shift / point
        taken.append(box)
        if len(leader):
            line = axes.transData.inverted().transform(leader[[0, -1]]).T
            axes.plot(*line, color=FAINT, lw=0.6, zorder=1, scalex=False, scaley=False)
            ink = np.vstack([ink, np.c_[leader, np.zeros(len(leader))]])


def _spots(box: "Bbox", point: float) -> Iterator[tuple[int, np.ndarray]]:
    """Shifts that bring a box's edge to some distance from its centre, the nearest first."""
    for distance in 5, 8, 12, 18, 26, 36, 50, 70, 100:
        for angle in np.radians([0, 180, 270, 90, 330, 30, 210, 150, 300, 60, 240, 120]):
            way = np.array([np.cos(angle), np.sin(angle)])
            yield distance, way * distance * point + np.clip(2 * way, -1, 1) * box.size / 2


def _ink(axes: "Axes", point: float) -> np.ndarray:
    """Discs that cover the lines and markers, as rows of x, y and radius in pixels."""
    discs, strokes = [np.empty((0, 3))], list[tuple[np.ndarray, np.ndarray]]()
    for line in axes.lines:
        places = line.get_transform().transform(line.get_xydata())
        if line.get_marker() != "None":
            discs.append(np.c_[places, np.full(len(places), line.get_markersize() / 2 * point)])
        if line.get_linestyle() != "None":
            strokes += pairwise(places)
    for start, end in strokes:
        if np.isfinite(length := np.hypot(*(end - start))):
            places = np.linspace(start, end, 2 + int(min(length, 4000) / 2))
            discs.append(np.c_[places, np.full(len(places), point)])
    return np.vstack(discs)


def _is_free(box: "Bbox", axes: "Axes", ink: np.ndarray, others: list["Bbox"]) -> bool:
    is_inside = axes.bbox.count_contains(box.corners()) == 4
    if not is_inside or box.count_overlaps(others):
        return False
    return not (_gaps(box, ink[:, :2]) <= ink[:, 2]).any()


def _gaps(box: "Bbox", places: np.ndarray) -> np.ndarray:
    return np.hypot(*(places - np.clip(places, box.min, box.max)).T)


def _labelled(figure: "Figure") -> dict[str, Any]:
    entries: dict[str, Any] = {}
    for axes in figure.axes:
        handles, labels = axes.get_legend_handles_labels()
        entries.update(zip(labels, handles, strict=True))
    return entries


def _blank() -> Any:
    from matplotlib.lines import Line2D

    return Line2D([], [], linestyle="none")


def side_legend(figure: "Figure") -> None:
    """The lines of `line_styles` under their families' names, and then whatever else has a label.

    Too many lines to tell apart leave only the families. The figure grows to hold the legend.
    """
    entries = _labelled(figure)
    rules = {label: rule for label, handle in entries.items() if (rule := _rule_of(handle))}
    if len(set(rules.values())) > MAX_SERIES:
        legend_below(figure, rules.values(), without=rules)
        return
    rows: list[tuple[Any, str, dict[str, Any]]] = []
    for family, names in by_family(rules.values()).items():
        rows.append((_blank(), wrapped(family, 24), {"style": "italic", "color": FAINT}))
        rows += [(entries[k], k, text_style(name)) for k, name in rules.items() if name in names]
    if others := [(handle, label) for label, handle in entries.items() if label not in rules]:
        rows += [(_blank(), "", {})] * bool(rows)  # or they would seem to be of the last family
        rows += [(handle, label, {}) for handle, label in others]
    handles, labels, styles = zip(*rows, strict=True)
    place: Any = "outside right center"
    legend = figure.legend(handles, labels, loc=place, frameon=False, fontsize=8.5, handlelength=3)
    for text, style in zip(legend.get_texts(), styles, strict=True):
        text.set(**style)
    height = sum(0.06 + 0.145 * (1 + label.count("\n")) for label in labels)
    width, least = figure.get_size_inches()
    figure.set_size_inches(width + 0.7 + extent(labels)[0], max(least, height + 0.9))


def _rule_of(handle: Any) -> str | None:
    return None if isinstance(handle, tuple) else handle.get_gid()  # error bars are a tuple


def legend_below(figure: "Figure", rules: Iterable[str] = (), without: Iterable[str] = ()) -> None:
    """The families of these `rules` in their shades, and beside them whatever has a label."""
    from matplotlib.legend_handler import HandlerTuple
    from matplotlib.patches import Patch

    families = [
        (family, tuple(Patch(color=c, lw=0) for c in sorted(set(map(colour_of, names)))))
        for family, names in by_family(rules).items()
    ]
    marks = [entry for entry in _labelled(figure).items() if entry[0] not in without]
    columns = _columns([families, marks], figure.get_figwidth())
    rows = max(map(len, columns))
    padded = [entry for own in columns for entry in own + [("", _blank())] * (rows - len(own))]
    labels, handles = zip(*padded, strict=True)
    place: Any = "outside lower center"
    strip = {tuple: HandlerTuple(ndivide=None, pad=0)}
    figure.legend(
        handles, labels, loc=place, ncols=len(columns), frameon=False, fontsize=9, handler_map=strip
    )
    breaks = max(sum(label.count("\n") for label, _ in own) for own in columns)
    figure.set_figheight(figure.get_figheight() + 0.2 * (rows - 1) + _LINE * breaks)


def _columns(groups: list[list[tuple[str, Any]]], width: float) -> list[list[tuple[str, Any]]]:
    """As few rows as the width allows, with no column shared between groups."""
    for rows in range(1, max(map(len, groups)) + 1):
        columns = [own[at : at + rows] for own in groups for at in range(0, len(own), rows)]
        if sum(0.55 + 0.92 * extent(label for label, _ in own)[0] for own in columns) <= width:
            return columns
    return [[entry for own in groups for entry in own]]
