"""An axis of a chart: its range, its ticks, and where a value falls on it."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from foilctl.arrays import Array

_MARGIN = 0.05  # of the range, kept free on either side of the data
_FAR = 1e3  # lengths of the axis; browsers misdraw lines to points further off
_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


@dataclass(frozen=True)
class Axis:
    """From `low` to `high`, both as powers of ten if `log`."""

    low: float
    high: float
    log: bool

    @classmethod
    def around(cls, values: Array, *, log: bool, padded: bool) -> "Axis":
        """The axis that holds all of `values` that can be drawn."""
        levels = _levels(values, log)
        levels = levels[np.isfinite(levels)]
        low, high = (float(levels.min()), float(levels.max())) if levels.size else (0.0, 1.0)
        if high - low <= 1e-9 * max(abs(low), abs(high), 1e-290):
            room = 0.5 if log else 0.1 * abs(low) if abs(low) > 1e-290 else 1.0
        else:
            room = _MARGIN * (high - low) if padded else 0.0
        return cls(low if low == 0 < high and not log else low - room, high + room, log)

    def place(self, values: ArrayLike, start: float, end: float) -> Array:
        """Pixels, on an axis drawn from `start` to `end`; NaN for a value that cannot be drawn."""
        share = (_levels(values, self.log) - self.low) / (self.high - self.low)
        pixels: Array = start + share.clip(-_FAR, _FAR) * (end - start)
        return pixels

    def ticks(self, most: int) -> list[tuple[float, str]]:
        """Up to about `most` round values, each with its label."""
        if not self.log:
            values = _round_values(self.low, self.high, most)
        elif self.high - self.low < 0.8:
            values = _round_values(10**self.low, 10**self.high, most)
        else:
            values = _decades(self.low, self.high, most)
        plain = all(value == 0 or 1e-4 <= abs(value) <= 1e6 for value in values)
        return [(value, _label(value, plain)) for value in values]


def _levels(values: ArrayLike, log: bool) -> Array:
    numbers = np.asarray(values, dtype=np.float64)
    drawable = (np.abs(numbers) < 1e290) & ((numbers > 0) | (not log))
    numbers = np.where(drawable, numbers, np.nan)
    return np.log10(numbers) if log else numbers


def _round_values(low: float, high: float, most: int) -> list[float]:
    decade = 10.0 ** math.floor(math.log10((high - low) / most))
    step = next(decade * k for k in (1, 2, 5, 10, 20) if (high - low) / (decade * k) <= most)
    return [k * step for k in range(math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9) + 1)]


def _decades(low: float, high: float, most: int) -> list[float]:
    stride = math.ceil((high - low) / most)
    room = (most + 1) / (high - low)  # ticks to a decade
    factors = (1, 2, 5) if room >= 3 else (1, 3) if room >= 2 else (1,)
    powers = (power for power in range(math.floor(low), math.floor(high) + 1) if power % stride == 0)
    values = (k * 10.0**power for power in powers for k in factors)
    return [value for value in values if low - 1e-9 <= math.log10(value) <= high + 1e-9]


def _label(value: float, plain: bool) -> str:
    if plain or value == 0:
        return f"{value:,.12g}".replace("-", "−")
    digits, power = f"{value:.11e}".split("e")
    factor = f"{float(digits):.12g}·".replace("-", "−")
    return f"{'' if factor == '1·' else factor}10{str(int(power)).translate(_RAISED)}"
