import numpy as np
from matplotlib.text import Text

import geoloc as gl
from tests.helpers import points


def words_on(figure):
    return " ".join(" ".join(text.get_text().split()) for text in figure.findobj(Text))


def test_the_printed_map_has_findings_legend_names_scale_and_credit(town_plan):
    figure = town_plan.plot(title="Our town", credit="Simulated")
    for expected in (
        "Our town",
        "Proven optimal.",
        "Lower-tier centre (3)",
        "North-east",
        "2 km",
        "Simulated",
        "Note: Out of reach",
    ):
        assert expected in words_on(figure)
    assert figure._repr_png_().startswith(b"\x89PNG")
    axes = figure.axes[0]
    bar = axes.transLimits.inverted().transform(axes.lines[-1].get_xydata())
    assert np.ptp(bar[:, 0]).round() == 2000
    far = town_plan.demand.geometry.iloc[-1]
    x, y = axes.transData.transform((far.x, far.y))
    figure.canvas.draw()
    image = np.asarray(figure.canvas.buffer_rgba())
    assert image[-round(y), round(x), :3].tolist() == [213, 94, 0]


def test_dollar_signs_are_not_read_as_mathematics():
    where = points((0, 0), name=["$\\nonsense$"])
    figure = gl.evaluate(gl.Problem.straight_line(where, where, speed=5), sites=True).plot(
        title="$\\a$"
    )
    figure.canvas.draw()
    assert "$\\nonsense$" in words_on(figure)
