"""The interactive map, in a real browser."""

import pytest
from report.made_up import design, old_design, record, runs, tank

from stawdn.report.page import write_report

HOSTILE = "</script><img src=x><!--"
LAYERS = ["size", "pressure", "margin", "velocity", "gradient"]


def report(folder, *designs):
    rows = (runs([d["cost"]], problem=d["problem"], headloss=d["headloss"]) for d in designs)
    return write_report(folder, "maps", "", [record(*rows, designs=list(designs))])


@pytest.fixture
def show(page, tmp_path):
    """Opens a report of some designs, and fails on any error or request that the page makes."""
    events = []
    listeners = {
        "console": lambda message: events.append(message.text),
        "pageerror": lambda error: events.append(error),
        "request": lambda r: r.url.endswith("/report.html") or events.append(r.url),
    }
    for name, listener in listeners.items():
        page.on(name, listener)

    def opened(*designs):
        page.goto(report(tmp_path, *designs).as_uri())
        return page.locator("figure.map").all()

    yield opened
    for name, listener in listeners.items():
        page.remove_listener(name, listener)
    assert events == []


def picture(figure):
    figure.page.evaluate("new Promise(requestAnimationFrame)")
    return figure.locator("canvas").evaluate("canvas => canvas.toDataURL()")


def point_at(figure, right=0, down=0):
    """The tip's lines, with the pointer so many pixels from the middle of the map."""
    canvas, tip = figure.locator("canvas"), figure.locator(".tip")
    box = canvas.bounding_box()
    canvas.hover(position={"x": box["width"] / 2 + right, "y": box["height"] / 2 + down})
    return tip.inner_text().splitlines() if tip.is_visible() else []


def press(figure, name):
    figure.get_by_role("button", name=name).click()


def test_hovering_gives_the_id_and_values(show):
    (figure,) = show(design())
    assert point_at(figure)[:3] == ["node B", "pressure 31.25 m", "margin 1.25 m"]
    pipe = ["link P2", "size 200 mm", "velocity 0.955 m/s", "gradient 14.7 m/km", "flow 30 L/s"]
    assert point_at(figure, -100) == pipe
    assert point_at(figure, 100)[0] == "link P3"  # on its way to a vertex
    assert point_at(figure, 0, 135) == ["link P4", "not built or closed"]
    assert point_at(figure, 100, -100) == []


def test_each_layer_has_its_own_picture_and_legend(show):
    figure, other = show(design(), design(problem="q"))
    assert figure.locator(".layers button").all_inner_texts() == LAYERS
    pictures, before = set(), picture(other)
    for name, unit in zip(LAYERS, ("mm", "m", "m", "m/s", "m/km"), strict=True):
        press(figure, name)
        assert figure.locator(".legend b").inner_text() == f"{name} ({unit})"
        pictures.add(picture(figure))
    assert (len(pictures), picture(other)) == (len(LAYERS), before)


def test_the_map_zooms_pans_and_resets(show, page):
    (figure,) = show(design())
    whole = picture(figure)
    press(figure, "Zoom in")
    assert picture(figure) != whole
    assert point_at(figure, -400)[0] == "link P2"
    press(figure, "Zoom out")
    assert (picture(figure), point_at(figure, -400)) == (whole, [])

    point_at(figure)
    page.mouse.down()
    point_at(figure, 100, -100)
    page.mouse.up()
    assert point_at(figure, 101, -100)[0] == "node B"
    moved = picture(figure)
    page.mouse.wheel(0, -250)
    figure.locator(".tip").wait_for(state="hidden")
    assert picture(figure) != moved
    assert point_at(figure, 100, -100)[0] == "node B"  # the wheel zooms about the pointer
    press(figure, "reset")
    assert picture(figure) == whole


def test_markup_in_an_id_stays_text(show, page):
    hostile = design(tightest_node=HOSTILE, tanks=[tank(HOSTILE)], notes=[HOSTILE])
    hostile["nodes"]["id"][2] = hostile["links"]["id"][1] = HOSTILE
    (figure,) = show(hostile)
    assert point_at(figure)[0] == f"node {HOSTILE}"
    assert point_at(figure, -100)[0] == f"link {HOSTILE}"
    assert HOSTILE in figure.locator(".legend").inner_text()
    assert page.locator("img").count() == 0


def test_a_design_of_format_1_offers_size_and_pressure(show):
    (figure,) = show(old_design(headloss="hw_10_5088"))
    assert figure.locator(".layers button").all_inner_texts() == ["size", "pressure"]
    assert point_at(figure, -100) == ["link P2", "size 200 mm"]


def test_the_still_map_is_filed_and_stands_in_for_print_and_without_scripts(show, page, tmp_path):
    (figure,) = show(design())
    assert (tmp_path / "figures" / "p-epanet-map.svg").exists()
    assert not figure.locator(".still svg").is_visible()
    for options, media in (({}, "print"), ({"java_script_enabled": False}, "screen")):
        with page.context.browser.new_page(**options) as other:
            other.emulate_media(media=media)
            other.goto(page.url)
            assert other.locator(".still svg").is_visible()
            assert not other.locator("canvas").is_visible()


def test_warnings_stand_out_and_notes_are_shown(show, page):
    show(design(warnings=["Tank T drains."], notes=["Checked over 24 hours."]))
    assert page.locator("#conclusion .warning").all_inner_texts() == ["Warning: Tank T drains."]
    assert "Checked over 24 hours." in page.inner_text("#section-1")


def test_a_point_of_the_front_shows_its_sizes(show):
    points = [(1, 1000.0, 0.3), (2, 1500.0, 0.7), (3, 4000.0, 0.9)]
    sizes = [[200, 0], [300, 100], [400, 400]]
    front = {"points": points, "sizes": sizes, "links": [1, 3], "knee": 1, "count": 3}
    (figure,) = show(design(front=front))
    first, panel = picture(figure), figure.locator(".front")
    assert "not built" in figure.locator(".legend").inner_text()
    panel.locator("svg").click(position={"x": 150, "y": 60})
    assert "Point 2, the knee: cost 1,500" in panel.locator("output").inner_text()
    assert "not built" not in figure.locator(".legend").inner_text() and picture(figure) != first
    assert figure.get_by_role("button", name="pressure").is_disabled()
    panel.locator("input").fill("0")
    assert picture(figure) == first
