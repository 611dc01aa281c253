from matplotlib.figure import Figure
from report.made_up import design

from stawdn.report.figures.network import draw_network


def test_the_still_map_labels_sizes_and_marks_the_nodes_that_are_short():
    shown = design(tightest_node="A")
    shown["links"]["action"] = ["duplicate", "clean", "keep", "none"]
    shown["nodes"]["margin"] = [None, -2, 1, 8]
    draw_network(figure := Figure(layout="constrained"), shown)
    labels = [(text.get_text(), text.get_position()) for text in figure.axes[0].texts]
    assert labels == [("+300", (0, 75)), ("clean 200", (25, 50))]
    assert [text.get_text() for text in figure.legends[0].texts] == [
        *("200 mm", "300 mm", "unchanged", "source", "below its minimum", "tightest: node A")
    ]
