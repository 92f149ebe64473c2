import io

import pytest

from foilsim.progress import Progress, cell, table


class Terminal(io.StringIO):
    def isatty(self):
        return True


def test_a_table_aligns_numbers_to_the_right_and_disarms_control_characters():
    assert table(["name", "error"], [["a\x1bb", 1.5], ["c", "12 mm"]]).splitlines() == [
        "name  error",
        "----  -----",
        "a b    1.50",
        "c     12 mm",
    ]


@pytest.mark.parametrize(
    ("value", "text"),
    [(0.012345, "0.0123"), (99.97, "100"), (12345.6, "12,346"), (7, "7"), (None, "-"), (True, "yes")],
)
def test_cells_have_three_digits(value, text):
    assert cell(value) == text


def test_progress_clears_its_line_on_a_terminal_and_writes_plain_lines_to_a_log():
    terminal, log = Terminal(), io.StringIO()
    for stream in (terminal, log):
        with Progress("flying", 10, stream) as progress:
            progress.advance()
    assert "flying" in terminal.getvalue()
    assert terminal.getvalue().endswith("\r\x1b[K")
    assert log.getvalue().startswith("flying ...\n")
    assert "\x1b" not in log.getvalue()
