from xml.etree import ElementTree

import numpy as np
import pytest

from vitalcase import plots
from vitalcase.plots import Axes, Bar, Series

NASTY = '<script>"&'


def texts(svg):
    return [node.text for node in ElementTree.fromstring(svg).iter() if node.text]


@pytest.mark.parametrize("chart", [plots.line_chart, plots.scatter_chart])
def test_every_text_of_a_chart_stays_text(chart):
    svg = chart([Series(NASTY, [0, 1], [1, 2])], Axes(NASTY, NASTY, NASTY, rules={NASTY: 1.5}))
    assert texts(svg).count(NASTY) == 5


def test_bars_tables_and_pages_escape_their_text():
    svg = plots.bar_chart([Bar(NASTY, 0.7, (0.6, 0.8), NASTY)], Axes(NASTY, rules={NASTY: 0.5}))
    parts = [svg, plots.table([NASTY], [[NASTY]]), plots.heading(NASTY), plots.paragraph(NASTY)]
    assert texts(svg).count(NASTY) == 4
    assert "<script>" not in plots.page(NASTY, parts)


@pytest.mark.parametrize("values", [[], [np.nan, np.inf], [0.0, 0.0], [5.0]])
def test_empty_missing_and_constant_data_still_draw(values):
    series = [Series("", values, values)]
    bars = [Bar("a", value, (value, value)) for value in values]
    axes = Axes("Title", rules={"none": np.nan})
    for svg in (
        plots.line_chart(series, axes),
        plots.scatter_chart(series, axes),
        plots.bar_chart(bars, axes),
    ):
        assert "Title" in texts(svg)
        assert "nan" not in svg
        assert "inf" not in svg


def test_a_long_trace_is_thinned_without_losing_its_peak():
    y = np.zeros(200_000)
    y[123_457] = 1
    svg = plots.line_chart([Series("", np.arange(y.size), y)], Axes("", y_range=(0, 1)))
    assert len(svg) < 30_000
    assert " 32.0L" in svg  # the top of the frame
