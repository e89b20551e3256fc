"""The one figure style, and the saving of figures."""

import io
from typing import Any

import matplotlib
import numpy as np
from cycler import cycler
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator, NullFormatter
from PIL import Image

# Okabe and Ito's colour-blind-safe colours without their yellow, then three of Paul Tol's.
COLOURS = (
    "#0072B2",
    "#D55E00",
    "#009E73",
    "#CC79A7",
    "#E69F00",
    "#56B4E9",
    "#000000",
    "#882255",
    "#999933",
    "#332288",
)
STYLE: dict[Any, Any] = {
    "font.size": 9,
    "axes.titlesize": 9.5,
    "axes.titley": 1.0,  # Saves a search for room
    "axes.prop_cycle": cycler(color=COLOURS),
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-5, 8),
    "grid.color": "#e8e8e8",
    "lines.linewidth": 1.4,
    "lines.markersize": 4,
    "legend.frameon": False,
    "image.cmap": "cividis",
    # Labels hold users' names for their surveys, in which a dollar sign is not TeX.
    "text.parse_math": False,
}
WIDTH = 8.0
DPI = 125


def new_figure(rows: int = 1, columns: int = 1, *, height: float | None = None, **options: Any) -> Any:
    """A figure of the report's width and its axes, like `pyplot.subplots`. `height` is in inches."""
    matplotlib.rcParams.update(STYLE)
    figure = Figure(figsize=(WIDTH, height or 1.2 + 2.0 * rows), layout="constrained")
    return figure, figure.subplots(rows, columns, **options)


def figure_png(figure: Figure) -> bytes:
    """The finished figure. Unless it has a legend already, its labelled lines get one below the panels."""
    if not figure.legends and not any(axes.get_legend() for axes in figure.axes):
        _add_legend(figure)
    for axes in figure.axes:
        for axis in (axes.xaxis, axes.yaxis):
            if axis.get_scale() == "log":
                axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
                axis.set_minor_formatter(NullFormatter())
        left, right = axes.get_xlim()
        if 1800 < left < right < 2300 and isinstance(axes.xaxis.get_major_locator(), MaxNLocator):
            axes.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
    # savefig would draw the figure twice. Drawing takes half of a notebook's time.
    figure.set(dpi=DPI, facecolor="white")
    canvas, packed = FigureCanvasAgg(figure), io.BytesIO()
    canvas.draw()
    drawn = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
    # A palette makes the file a third of the size, which keeps notebooks and emailed reports small.
    drawn.quantize(256, Image.Quantize.MAXCOVERAGE).save(packed, format="png")
    return packed.getvalue()


def _add_legend(figure: Figure) -> None:
    entries: dict[str, Any] = {}
    for axes in figure.axes:
        for handle, label in zip(*axes.get_legend_handles_labels(), strict=True):
            entries.setdefault(label, handle)
    if entries:
        across = max(1, min(len(entries), 132 // (max(map(len, entries)) + 9)))
        figure.legend(entries.values(), entries.keys(), loc="outside lower center", ncols=across)
