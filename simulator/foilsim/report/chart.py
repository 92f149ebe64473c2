"""Charts that Matplotlib draws as inline SVG, in the colours of the page that holds them.

Chart([Series(t, heave, "foilctl"), Series(t, other, "LQR", dashed=True)], "Heave", "time, s", "mm")
"""

import io
import re
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from html import escape
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from foilctl.arrays import Array

if TYPE_CHECKING:
    from matplotlib.axes import Axes

COLOURS = 8  # the number of series colours in page.css; the last is grey
_MOST_POINTS = 3000

# Matplotlib draws with placeholder colours. The style sheet's variables replace them, so dark mode works.
_VARIABLES = [*(f"c{place}" for place in range(COLOURS)), "soft", "rule", "axis"]
_INK = {name: f"#0101{place:02x}" for place, name in enumerate(_VARIABLES)}
_STYLE: dict[Any, Any] = {
    **dict.fromkeys(("text.color", "axes.labelcolor", "xtick.color", "ytick.color"), _INK["soft"]),
    **dict.fromkeys(("axes.spines.top", "axes.spines.right", "axes.spines.left", "text.parse_math"), False),
    **{f"{axis}tick.{kind}.size": 0 for axis in "xy" for kind in ("major", "minor")},
    **{"svg.fonttype": "none", "svg.hashsalt": "foilsim", "font.size": 12, "lines.linewidth": 1.6},
    **{"axes.grid": True, "axes.axisbelow": True, "grid.color": _INK["rule"], "axes.edgecolor": _INK["axis"]},
}


@dataclass(frozen=True, eq=False)
class Series:
    """Values to draw. What is not finite, or not above zero on a log axis, leaves a gap.

    "marked" is a line with a dot at each point. "steps" holds each value until the next x, and "bars"
    fills the area below such steps. "band" fills the area between `lower` and y. `colour` counts from 0, and
    is by default the place in the chart.
    """

    x: ArrayLike
    y: ArrayLike
    label: str = ""
    style: Literal["line", "marked", "points", "steps", "bars", "band"] = "line"
    _: KW_ONLY
    colour: int | None = None
    dashed: bool = False
    lower: ArrayLike = 0.0

    def __post_init__(self) -> None:
        if np.size(self.x) != np.size(self.y):
            raise ValueError(f"series {self.label!r} has {np.size(self.x)} x and {np.size(self.y)} y values")


def histogram(values: ArrayLike, label: str = "", *, bins: int = 50, log: bool = False) -> Series:
    """How many of `values` fall in each bin. With `log` the bins are even on a log axis."""
    numbers = _flat(values)
    numbers = numbers[np.isfinite(numbers) & ((numbers > 0) | (not log))]
    counts, edges = np.histogram(np.log10(numbers) if log else numbers, bins)
    return Series(10**edges if log else edges, np.append(counts, 0), label, "bars")


@dataclass(frozen=True, eq=False)
class Chart:
    """Series on one pair of axes. `levels` and `marks` are named horizontal and vertical lines."""

    series: Sequence[Series]
    title: str = ""
    x_label: str = ""
    y_label: str = ""
    _: KW_ONLY
    log_x: bool = False
    log_y: bool = False
    x_range: tuple[float, float] | None = None
    y_range: tuple[float, float] | None = None
    levels: Mapping[str, float] = field(default_factory=dict)
    marks: Mapping[str, float] = field(default_factory=dict)
    note: str = ""
    y_ticks: bool = True

    def html(self, width: int = 500, height: int = 280) -> str:
        """A ``<figure>`` with the title, the legend, the drawing and the note. The size is in pixels."""
        legend = "".join(
            f'<span><i class="c{colour} {"dashed" if each.dashed else each.style}"></i>'
            f"{escape(each.label)}</span>"
            for each, colour in self._coloured()
            if each.label
        )
        title, note = escape(self.title), f'<p class="note">{escape(self.note)}</p>' if self.note else ""
        return (
            f'<figure><figcaption><b>{title}</b><span class="legend">{legend}</span></figcaption>'
            f'<svg viewBox="0 0 {width} {height}" role="img" aria-label="{title}">{self._svg(width, height)}'
            f"{note}</figure>"
        )

    def _coloured(self) -> list[tuple[Series, int]]:
        """Each series with its colour. One that has to use a colour again is dashed."""
        places = (place if each.colour is None else each.colour for place, each in enumerate(self.series))
        return [
            (replace(each, dashed=True) if place >= COLOURS else each, place % COLOURS)
            for each, place in zip(self.series, places, strict=True)
        ]

    def _svg(self, width: int, height: int) -> str:
        """Matplotlib's SVG after its opening tag and its style sheet."""
        from matplotlib import style
        from matplotlib.figure import Figure

        with style.context(_STYLE, after_reset=True), warnings.catch_warnings(action="ignore"):
            figure = Figure((width / 72, height / 72), frameon=False)
            self._draw(figure.add_axes((70 / width, 44 / height, 1 - 90 / width, 1 - 52 / height), fc="none"))
            figure.savefig(drawn := io.StringIO(), format="svg")
        svg = drawn.getvalue().partition("</defs>")[2].replace("xlink:href", "href")
        svg = re.sub(r"(?<=: )#0101(0\w)", lambda ink: f"var(--{_VARIABLES[int(ink[1], 16)]})", svg)
        return re.sub(r'(?<=\sd=")[^"]+', lambda path: re.sub(r"(\.\d)\d+\s*", r"\1 ", path[0]), svg)

    def _draw(self, axes: "Axes") -> None:
        from matplotlib import ticker

        axes.set(xscale="log" if self.log_x else "linear", yscale="log" if self.log_y else "linear")
        for series, colour in reversed(self._coloured()):
            x, y = _drawable(series.x, self.log_x), _drawable(series.y, self.log_y)
            _draw_series(axes, series, x, y, _INK[f"c{colour}"])
        guide: dict[str, Any] = {"color": _INK["soft"], "linewidth": 1, "dashes": (3, 4)}
        for name, value in self.levels.items():
            line = axes.axhline(value, **guide)
            axes.annotate(name, (1, 1), (-4, 4), line, "offset points", ha="right")
        for place, (name, value) in enumerate(self.marks.items()):
            line = axes.axvline(value, **guide)
            axes.annotate(name, (1, 1), (4, -12 - place % 3 * 15), line, "offset points")
        if not self.marks and all(series.style not in ("points", "marked") for series in self.series):
            axes.margins(x=0)
        axes.set(xlabel=self.x_label, ylabel=self.y_label, xlim=self.x_range, ylim=self.y_range)
        axes.yaxis.set_visible(self.y_ticks)
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_minor_locator(ticker.NullLocator())
            if axis.get_scale() == "log":
                decades = np.ptp(np.log10(axis.get_view_interval()))
                multiples = ticker.LogLocator(subs=(1, 2, 5) if decades < 3 else (1,), numticks=8)
                axis.set_major_locator(multiples if decades > 0.8 else ticker.MaxNLocator(6, steps=[1, 2, 5]))
                axis.set_major_formatter("{x:,g}")


def _draw_series(axes: "Axes", series: Series, x: Array, y: Array, colour: str) -> None:
    if series.style == "bars":
        axes.fill_between(x, np.nan_to_num(y), step="post", color=colour, alpha=0.45)
        return
    kept = _extremes(y)
    if series.style == "band":
        lower = _drawable(np.broadcast_to(series.lower, y.shape), log=False)
        axes.fill_between(x[kept], lower[kept], y[kept], color=colour, alpha=0.2, linewidth=0)
        return
    axes.plot(
        x[kept],
        y[kept],
        "" if series.style in ("line", "steps") else "o",
        color=colour,
        linestyle="none" if series.style == "points" else "--" if series.dashed else "-",
        drawstyle="steps-post" if series.style == "steps" else "default",
        markersize=7 if len(x) <= 60 else 3,
        markeredgewidth=0,
    )


def _flat(values: ArrayLike) -> Array:
    return np.asarray(values, dtype=np.float64).ravel()


def _drawable(values: ArrayLike, log: bool) -> Array:
    numbers = _flat(values)
    return np.where((np.abs(numbers) < 1e100) & ((numbers > 1e-100) | (not log)), numbers, np.nan)


def _extremes(y: Array) -> Any:
    """The indices to draw: of a long series, the extremes of each block, so that spikes are kept."""
    if y.size <= _MOST_POINTS:
        return slice(None)
    block = -(-2 * y.size // _MOST_POINTS)
    rows = np.pad(y, (0, -y.size % block), constant_values=np.nan).reshape(-1, block)
    extremes = np.nan_to_num(rows, nan=np.inf).argmin(axis=1), np.nan_to_num(rows, nan=-np.inf).argmax(axis=1)
    return np.unique(block * np.arange(len(rows)) + extremes)
