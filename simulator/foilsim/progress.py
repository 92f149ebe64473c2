"""What long commands show in the terminal: one line of progress, and plain tables."""

import math
import re
import shutil
import sys
import time
from collections.abc import Iterable, Sequence
from numbers import Integral, Real
from typing import Self, TextIO

_BAR = 20  # characters
_REDRAW, _LOG_EVERY = 0.1, 10.0  # seconds, on a terminal and in a log
_NUMBER = re.compile(r"[-+−<>≤≥~]? ?(\d|inf|nan)\S*( \S+){0,3}|-?")


class Progress:
    """A line on standard error that is redrawn in place; in a log, a new line now and then.

    with Progress("flying", total=len(jobs)) as progress:
        for job in jobs:
            progress.advance(note=job.name)
    """

    def __init__(self, label: str, total: float = 0, stream: TextIO | None = None, *, note: str = "") -> None:
        """Without a `total` the line is only the label and the note."""
        self._label, self._total, self._done, self._note = label, total, 0.0, note
        self._stream = stream or sys.stderr
        self._live = self._stream.isatty()
        self._start = self._shown = time.monotonic()

    def __enter__(self) -> Self:
        self._show(self._line() if self._live else f"{self._label} ... {self._note}".rstrip())
        return self

    def __exit__(self, *_: object) -> None:
        if self._live:
            self._show("")

    def advance(self, by: float = 1, note: str | None = None) -> None:
        self.update(self._done + by, note)

    def update(self, done: float, note: str | None = None) -> None:
        """Say how much of the total is done. It is cheap enough to call on every tick."""
        if not self._done and done < 0.01 * self._total:  # what came before the work says nothing of its pace
            self._start = time.monotonic()
        self._done, self._note = done, self._note if note is None else note
        if time.monotonic() - self._shown >= (_REDRAW if self._live else _LOG_EVERY):
            self._show(self._line())

    def _line(self) -> str:
        if self._total <= 0:
            return f"{self._label} ... {self._note}"
        share = min(self._done / self._total, 1.0)
        spent = time.monotonic() - self._start
        left = f"{spent * (1 - share) / share:.0f} s left" if share > 0 and spent > 1 else ""
        bar = f"[{'#' * round(_BAR * share):.<{_BAR}}]" if self._live else ""
        return "  ".join(filter(None, [self._label, bar, f"{share:.0%}", left, self._note]))

    def _show(self, line: str) -> None:
        self._shown, line = time.monotonic(), printable(line)
        if self._live:
            self._stream.write(f"\r{line[: shutil.get_terminal_size().columns - 1]}\x1b[K")
        else:
            self._stream.write(f"{line}\n")
        self._stream.flush()


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """Aligned columns, numbers to the right. Each value is written by `cell`."""
    texts = [[printable(cell(value)) for value in row] for row in rows]
    titles = [printable(title) for title in header]
    widths = [max(map(len, column)) for column in zip(titles, *texts, strict=True)]
    pads = [str.rjust if numeric else str.ljust for numeric in numeric_columns(texts, len(header))]
    return "\n".join(
        "  ".join(pad(text, width) for pad, text, width in zip(pads, row, widths, strict=True)).rstrip()
        for row in [titles, ["-" * width for width in widths], *texts]
    )


def cell(value: object) -> str:
    """Text as it is, whole numbers in full, other numbers to three digits, and a dash for none."""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, Integral):
        return f"{value:,}"
    if not isinstance(value, Real):
        return "-" if value is None else str(value)
    number = float(value)
    if math.isnan(number):
        return "-"
    if 99.95 <= abs(number) < 1e9:
        return f"{number:,.0f}"
    return f"{number:#.3g}" if number else "0"


def numeric_columns(texts: Sequence[Sequence[str]], columns: int) -> list[bool]:
    """Whether each column holds mostly numbers, with or without a unit."""
    filled = ([row[column] for row in texts if row[column]] for column in range(columns))
    return [2 * sum(bool(_NUMBER.fullmatch(text)) for text in each) > len(each) for each in filled]


def printable(text: str) -> str:
    """`text` without the characters that would steer a terminal."""
    return "".join(letter if letter.isprintable() else " " for letter in text)
