"""Charts as inline SVG, styled by the page that holds them.

Chart([Series(t, heave, "foilctl"), Series(t, other, "LQR", dashed=True)], "Heave", "time, s", "mm")
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from html import escape
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from foilctl.arrays import Array
from foilsim.report.axis import Axis

COLOURS = 8  # as many as the style sheet has; the last is grey
_TOP, _RIGHT, _BOTTOM, _LETTER = 10, 16, 42, 6.8  # pixels
_MOST_DOTS = 3000


@dataclass(frozen=True, eq=False)
class Series:
    """Values to draw. What is not finite, or not above zero on a log axis, leaves a gap.

    "marked" is a line with a dot at each point. "steps" holds each value until the next x, and "bars"
    fills the area below such steps. `colour` counts from 0, and is by default the place in the chart.
    """

    x: ArrayLike
    y: ArrayLike
    label: str = ""
    style: Literal["line", "marked", "points", "steps", "bars"] = "line"
    _: KW_ONLY
    colour: int | None = None
    dashed: bool = False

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

    def html(self, width: int = 500, height: int = 280) -> str:
        """A ``<figure>`` with the title, the legend, the drawing and the note."""
        plot = _Plot(self, width, height)
        shapes = [plot.shape(series, colour) for series, colour in reversed(list(self._coloured()))]
        legend = "".join(_key(series, colour) for series, colour in self._coloured() if series.label)
        drawing = "".join([*plot.frame(), plot.window("".join(shapes)), *plot.guides()])
        title, note = escape(self.title), f'<p class="note">{escape(self.note)}</p>' if self.note else ""
        return (
            f'<figure><figcaption><b>{title}</b><span class="legend">{legend}</span></figcaption>'
            f'<svg viewBox="0 0 {width} {height}" role="img" aria-label="{title}">{drawing}</svg>'
            f"{note}</figure>"
        )

    def _coloured(self) -> Iterator[tuple[Series, int]]:
        for place, series in enumerate(self.series):
            yield series, (place if series.colour is None else series.colour) % COLOURS


class _Plot:
    """A chart laid out in pixels."""

    def __init__(self, chart: Chart, width: int, height: int) -> None:
        self.chart = chart
        dotted = any(series.style in ("points", "marked") for series in chart.series)
        across = [*(series.x for series in chart.series), list(chart.marks.values())]
        up = [*(series.y for series in chart.series), list(chart.levels.values())]
        self.x = _axis(across, chart.x_range, chart.log_x, padded=dotted or bool(chart.marks))
        self.y = _axis(up, chart.y_range, chart.log_y, padded=True)
        self.y_ticks = self.y.ticks(max(height // 42, 4))
        self.left = round(26 + _LETTER * max([5, *(len(label) for _, label in self.y_ticks)]))
        self.right, self.bottom = width - _RIGHT, height - _BOTTOM

    def across(self, x: ArrayLike) -> Array:
        return self.x.place(x, self.left, self.right)

    def down(self, y: ArrayLike) -> Array:
        return self.y.place(y, self.bottom, _TOP)

    def frame(self) -> Iterator[str]:
        for value, label in self.y_ticks:
            y = self.down(value)
            yield f'<path class="{"grid" if value else "zero"}" d="M{self.left} {y:.1f}H{self.right}"/>'
            yield _text(self.left - 7, y + 4, label, "end")
        for value, label in self.x.ticks(min(max((self.right - self.left) // 58, 3), 12)):
            x = self.across(value)
            yield f'<path class="grid" d="M{x:.1f} {_TOP}V{self.bottom}"/>'
            within = min(float(x), self.right + _RIGHT - _LETTER * (len(label) + 1) / 2)
            yield _text(within, self.bottom + 17, label, "middle")
        yield f'<path class="zero" d="M{self.left} {self.bottom}H{self.right}"/>'
        yield _text((self.left + self.right) / 2, self.bottom + 37, self.chart.x_label, "middle")
        upright = _text(-(_TOP + self.bottom) / 2, 12, self.chart.y_label, "middle")
        yield f'<g transform="rotate(-90)">{upright}</g>'

    def guides(self) -> Iterator[str]:
        for name, value in self.chart.levels.items():
            if _TOP <= (y := self.down(value)) <= self.bottom:
                yield f'<path class="guide" d="M{self.left} {y:.1f}H{self.right}"/>'
                yield _text(self.right - 4, y + (14 if y < _TOP + 16 else -5), name, "end")
        for place, (name, value) in enumerate(self.chart.marks.items()):
            if self.left <= (x := self.across(value)) <= self.right:
                fits = x + _LETTER * len(name) < self.right
                yield f'<path class="guide" d="M{x:.1f} {_TOP}V{self.bottom}"/>'
                yield _text(
                    x + (5 if fits else -5), _TOP + 12 + place % 3 * 15, name, "start" if fits else "end"
                )

    def window(self, shapes: str) -> str:
        """`shapes`, cut off at the axes."""
        x, y, width, height = self.left - 4, _TOP - 4, self.right - self.left + 8, self.bottom - _TOP + 8
        size = f'x="{x}" y="{y}" width="{width}" height="{height}"'
        return f'<svg {size} viewBox="{x} {y} {width} {height}">{shapes}</svg>'

    def shape(self, series: Series, colour: int) -> str:
        x, y = self.across(_flat(series.x)), self.down(_flat(series.y))
        shapes = ""
        if series.style == "bars" and x.size:
            x, y = _stairs(x, np.where(np.isnan(y), self.bottom, y))
            shapes = (
                f'<path class="bars" d="{_path(np.r_[x[0], x, x[-1]], np.r_[self.bottom, y, self.bottom])}"/>'
            )
        elif series.style != "points":
            line = _thinned(*(_stairs(x, y) if series.style == "steps" else (x, y)), self.right)
            shapes = f'<path class="line{" dashed" * series.dashed}" d="{_path(*line)}"/>'
        if series.style in ("points", "marked"):
            shapes += _dots(x, y)
        return f'<g class="c{colour}"><title>{escape(series.label)}</title>{shapes}</g>'


def _flat(values: ArrayLike) -> Array:
    return np.asarray(values, dtype=np.float64).ravel()


def _axis(values: Sequence[ArrayLike], fixed: tuple[float, float] | None, log: bool, padded: bool) -> Axis:
    shown = _flat(fixed) if fixed else np.concatenate([_flat(each) for each in values])
    return Axis.around(shown, log=log, padded=padded and not fixed)


def _stairs(x: Array, y: Array) -> tuple[Array, Array]:
    return x.repeat(2)[1:], y.repeat(2)[:-1]


def _thinned(x: Array, y: Array, pixels: int) -> tuple[Array, Array]:
    """A long line's highest and lowest point in each stretch, so that no spike is lost."""
    if x.size <= 3 * pixels:
        return x, y
    stretch = -(-x.size // pixels)
    rows = np.pad(y, (0, -y.size % stretch), constant_values=np.nan).reshape(-1, stretch)
    starts = stretch * np.arange(len(rows))
    lowest = starts + np.nan_to_num(rows, nan=np.inf).argmin(axis=1)
    highest = starts + np.nan_to_num(rows, nan=-np.inf).argmax(axis=1)
    kept = np.unique(np.r_[0, lowest, highest, x.size - 1])
    return x[kept], y[kept]


def _path(x: Array, y: Array) -> str:
    drawn = np.isfinite(x + y)
    joined = np.r_[False, drawn][:-1]
    points = zip(x[drawn].tolist(), y[drawn].tolist(), joined[drawn].tolist(), strict=True)
    return "".join(f"{'L' if on else 'M'}{a:.1f} {b:.1f}" for a, b, on in points)


def _dots(x: Array, y: Array) -> str:
    spots = np.column_stack([x, y])[np.isfinite(x + y)]
    grain = 0.1
    while len(spots) > _MOST_DOTS:  # merge the dots that hide each other, and keep the outliers
        grain = max(2 * grain, 1.0)
        spots = np.unique(np.round(spots / grain), axis=0) * grain
    path = "".join(f"M{a:.1f} {b:.1f}h0" for a, b in spots.tolist())
    return f'<path class="dots{" many" * (len(spots) > 60)}" d="{path}"/>'


def _text(x: float | Array, y: float | Array, text: str, anchor: str) -> str:
    return f'<text x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}">{escape(text)}</text>'


def _key(series: Series, colour: int) -> str:
    kind = "dashed" if series.dashed else series.style
    return f'<span><i class="c{colour} {kind}"></i>{escape(series.label)}</span>'
