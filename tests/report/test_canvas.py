import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg

from dr_compiler.report.charts.canvas import Album, styled

PHONE_PIXELS = 360


@pytest.mark.parametrize("names", [["Bid"], ["Import, business as usual"] * 3, list("abcdefghijk")])
def test_a_phone_shows_a_whole_legend_in_letters_that_can_be_read(tmp_path, names):
    with Album(tmp_path).figure("a", 2, 1) as (upper, lower):
        for name in names:
            upper.plot([0, 1], label=name)
        upper.set_xlabel("Time")
        lower.set_title("Prices")
    figure, legend = upper.figure, upper.get_legend()
    with styled():
        FigureCanvasAgg(figure).draw()
    box = legend.get_window_extent()
    assert 0 <= box.x0 < box.x1 <= figure.bbox.x1
    assert lower.get_tightbbox().y1 <= box.y0 < box.y1 <= upper.xaxis.label.get_window_extent().y0
    inches = legend.get_texts()[0].get_fontsize() / 72
    assert PHONE_PIXELS * inches / figure.get_figwidth() >= 8
