"""What the tests of figures share."""

import io

LONG = [f"_Upper basalt flows of section {i}, after thermal demagnetisation at 580 $\\oops$" for i in range(8)]


def assert_nothing_is_clipped(figure):
    figure.savefig(io.BytesIO(), format="raw")
    box, page = figure.get_tightbbox(), figure.bbox_inches
    assert (box.min >= page.min).all() and (box.max <= page.max).all()
    assert all(min(ax.bbox.size) > 1.2 * figure.dpi for ax in figure.axes)
