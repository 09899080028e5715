"""What a reader would find wrong with the words in a rendered figure."""

from itertools import combinations

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.path import Path
from matplotlib.text import Text
from matplotlib.transforms import Affine2D


def outlines(figure):
    """Each text that is drawn, with its outline in pixels, at the resolution of the PNG."""
    figure.set_dpi(130)
    FigureCanvasAgg(figure).draw()
    hidden = set()
    for axes in figure.axes + [child for parent in figure.axes for child in parent.child_axes]:
        for axis in axes.xaxis, axes.yaxis:
            low, high = sorted(axis.get_view_interval())
            ticks = axis.majorTicks + axis.minorTicks
            used = axis.get_major_ticks() + axis.get_minor_ticks()
            shown = [t for t in used if low - 1e-9 <= t.get_loc() <= high + 1e-9]
            hidden |= {text for t in ticks if t not in shown for text in (t.label1, t.label2)}
    texts = dict.fromkeys(t for t in figure.findobj(Text) if t.get_visible() and t.get_text())
    return {text: _outline(text) for text in texts if text not in hidden}


def _outline(text):
    angle, turn = text.get_rotation(), Affine2D()
    if angle % 90:  # the boxes of slanted neighbours overlap where their letters do not
        turn.rotate_deg_around(*text.get_transform().transform(text.get_position()), angle)
        text.set_rotation(0)
    corners = Text.get_window_extent(text).corners()[[0, 1, 3, 2, 0]]  # without a leader line
    text.set_rotation(angle)
    return Path(turn.transform(corners), closed=True)


def faults(figure):
    """Words that leave the figure, overlap others, label two rows, or are crossed by a line."""
    drawn, page = outlines(figure), figure.bbox.padded(0.5)
    found = [
        f"cut: {text.get_text()}"
        for text, outline in drawn.items()
        if page.count_contains(outline.vertices) < len(outline.vertices)
    ]
    found += [
        f"overlap: {a.get_text()} and {b.get_text()}"
        for a, b in combinations(drawn, 2)
        if drawn[a].intersects_path(drawn[b])
    ]
    for axes in figure.axes:
        for labels in axes.get_xticklabels(), axes.get_yticklabels():
            words = [text.get_text() for text in labels if text in drawn]
            found += [f"repeated: {word}" for word in set(words) if words.count(word) > 1]
        lines = [*axes.lines, *axes.get_xgridlines(), *axes.get_ygridlines()]
        strokes = [
            line.get_transform().transform_path(line.get_path())
            for line in lines
            if line.get_visible() and line.get_linestyle() != "None" and np.size(line.get_xdata())
        ]
        found += [
            f"crossed: {text.get_text()}"
            for text in axes.texts
            if axes.bbox.overlaps(drawn[text].get_extents())  # lines are clipped to the axes
            if any(each.intersects_bbox(drawn[text].get_extents(), False) for each in strokes)
        ]
    return found
