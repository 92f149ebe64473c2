import re
from xml.etree import ElementTree

import numpy as np
import pytest

from foilsim.report.chart import Chart, Series, histogram
from foilsim.report.page import Page, reserve

NASTY = '<img src=x onerror="1"> $\\frac$'


def drawn_points(chart):
    paths = ElementTree.fromstring(chart.html()).iter("path")
    (path,) = [each.get("d") for each in paths if "var(--c0)" in each.get("style", "")]
    return path, np.array(re.findall(r"[ML] +(\S+) +([-\d.]+)", path), dtype=float)


def test_more_series_than_colours_still_look_different():
    chart = Chart([Series([0, 1], [place, 1], f"solver {place}") for place in range(10)], "", "x", "y")
    assert len(set(re.findall(r'<i class="([^"]+)"', chart.html()))) == 10


def test_users_text_stays_text():
    page = Page(NASTY, NASTY)
    for add in (page.heading, page.text, page.note, page.code):
        add(NASTY)
    page.bullets([NASTY])
    page.figures({NASTY: NASTY})
    page.table([NASTY], [[NASTY]])
    page.charts(Chart([Series([0, 1], [0, 1], NASTY)], NASTY, NASTY, NASTY, levels={NASTY: 0.5}, note=NASTY))
    assert "<img" not in page.html()
    assert page.html().count("&lt;img") >= 18


def test_a_report_replaces_an_earlier_report_but_no_other_file(tmp_path):
    path = tmp_path / "new" / "report.html"
    Page("first").write(path)
    assert "second" in Page("second").write(path).read_text()
    path.write_text("my notes")
    for attempt in (reserve, Page("third").write):
        with pytest.raises(ValueError, match="not an earlier result"):
            attempt(path)
    assert [file.read_text() for file in path.parent.iterdir()] == ["my notes"]


def test_a_log_axis_spaces_decades_evenly():
    _, points = drawn_points(Chart([Series([1, 3, 2], [1, 10, 100])], log_y=True))
    assert points[0, 1] - points[1, 1] == pytest.approx(points[1, 1] - points[2, 1], abs=0.2)
    assert points[0, 1] > points[2, 1]


def test_a_value_that_cannot_be_drawn_leaves_a_gap():
    path, _ = drawn_points(Chart([Series(range(5), [1, 2, np.nan, 2, 1])]))
    assert re.findall("[ML]", path) == list("MLML")


def test_a_long_line_is_thinned_but_keeps_its_spike():
    y = np.zeros(100_000)
    y[54_321] = 1
    _, points = drawn_points(Chart([Series(np.arange(len(y)), y)]))
    assert len(points) < 1500
    assert np.ptp(points[:, 1]) > 200


@pytest.mark.parametrize("log", [False, True])
@pytest.mark.parametrize("values", [[], [0], [np.nan], [1e-300, 1e280, -np.inf]])
def test_any_values_can_be_drawn(values, log):
    chart = Chart([Series(values, values)], log_x=log, log_y=log, marks={"mark": 1})
    assert len(list(ElementTree.fromstring(chart.html()).iter("text"))) >= 4


def test_a_histogram_counts_every_value():
    assert np.sum(histogram([1, 2, 2, 50, np.nan], log=True).y) == 4
