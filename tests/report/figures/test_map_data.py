import json
import math

from report.made_up import design, hydrant

from stawdn.report.figures.map_data import map_data


def layers(data):
    return {layer["name"]: layer for layer in data["layers"]}


def test_an_outlier_takes_no_colours_from_the_rest_and_unsolved_values_are_left_out():
    wild = design()
    wild["links"]["gradient"] = [1.1, 1e9, 1.2, math.nan]
    wild["nodes"]["margin"] = [None, -1e-5, -math.inf, 8]
    data = json.loads(json.dumps(map_data(wild), allow_nan=False))
    assert len({c["colour"] for c in layers(data)["gradient"]["classes"]}) == 3
    assert layers(data)["margin"]["values"] == [None, -1e-5, None, 8]
    assert data["nodes"]["short"] == [1, 2]


def test_fires_are_shown_at_their_hydrants():
    found = layers(map_data(design(fire=[hydrant("B", 9, 40, False)])))
    assert found["fire pressure"]["values"] == [None, None, 9, None]
    assert found["available flow"]["values"] == [None, None, 40, None]


def test_a_fronts_colours_cover_the_sizes_of_all_its_points():
    classes = map_data(design(front={"sizes": [[0, 150], [400, 400]]}))["front"]["classes"]
    assert [each["low"] for each in classes] == [100, 150, 200, 300, 400]
