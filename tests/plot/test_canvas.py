import inspect

import matplotlib
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure

from flyarray import InputError, plot
from tests.plot.specimens import ShortDipole, resonator, texts


def test_every_matplotlib_picture_takes_ax():
    for name in set(plot.__all__) - {"Drawing", "interactive_3d"}:
        assert inspect.signature(getattr(plot, name)).parameters["ax"].default is None


def test_given_axes_are_used_and_nothing_global_changes(monkeypatch):
    monkeypatch.setattr(pyplot, "show", lambda: pytest.fail("show was called"))
    settings = matplotlib.rcParams.copy()
    figure = Figure()
    flat, polar = figure.add_subplot(121), figure.add_subplot(122, projection="polar")
    assert plot.vswr(resonator(), ax=flat).ax is flat
    drawing = plot.polar_cut(ShortDipole(), 1e9, ax=polar)
    assert drawing.figure is figure
    assert drawing.artists[0] in polar.lines
    assert pyplot.get_fignums() == []
    assert matplotlib.rcParams == settings
    with pytest.raises(InputError, match='projection="polar"'):
        plot.polar_cut(ShortDipole(), 1e9, ax=flat)


def test_a_users_names_stay_text(tmp_path):
    names = [r"$\nosuchcommand{$", "_hidden", "two\nlines", "long " * 100]
    drawing = plot.vswr(dict.fromkeys(names, resonator()))
    drawing.save(tmp_path / "names.png")
    assert {r"\$\nosuchcommand{\$", " _hidden", "two lines"} <= set(texts(drawing.ax))
    legend = drawing.ax.get_legend().get_window_extent()
    assert 0 <= legend.x0 < legend.x1 <= drawing.figure.bbox.width


def test_twelve_lines_all_differ_without_colour():
    lines = plot.cut([ShortDipole()] * 12, 1e9).artists
    assert len({(str(line._unscaled_dash_pattern), line.get_marker()) for line in lines}) == 12


@pytest.mark.parametrize(
    ("name", "start"), [("a.png", b"\x89PNG"), ("a.PDF", b"%PDF"), ("a.svg", b"<?xml")]
)
def test_the_name_picks_the_format(tmp_path, name, start):
    plot.smith(resonator()).save(tmp_path / name)
    assert (tmp_path / name).read_bytes().startswith(start)


def test_a_picture_never_replaces_a_data_file(tmp_path):
    with pytest.raises(InputError, match="no picture format"):
        plot.smith(resonator()).save(tmp_path / "whip.s1p")
    assert not list(tmp_path.iterdir())
