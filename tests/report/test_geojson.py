"""design.geojson, as GeoPandas reads it."""

import geopandas
import pytest

import stawdn
from stawdn.report.geojson import geojson_note

from support import SIZES, TOWN, adding, call, rows, town

# Zone 32's central meridian is 9° E, and a northing of 5,538,630.7 m on it is 50° N.
POINTS = ("R 500000 5538630.7", "A 500800 5538630.7", "B 501200 5539000", "C 501200 5538200")
MAPPED = adding("[COORDINATES]", *POINTS, "[VERTICES]", "2 500900 5539000")


def saved(folder, inp=MAPPED, design=(3, 2, 2, 0), **keys):
    problem = town(folder, inp, **keys)
    stawdn.save_design(problem, design, folder / "best")
    return problem, geopandas.read_file(folder / "best/design.geojson").set_index("id")


def test_it_is_in_degrees_and_has_the_values_of_the_tables(tmp_path):
    problem, layer = saved(tmp_path, crs="EPSG:25832")
    assert layer.crs == "EPSG:4326" and not geojson_note(problem)
    assert layer.geometry["R"].coords[0] == pytest.approx((9, 50), abs=1e-6)
    route = layer.to_crs(25832).geometry["2"].coords
    expected = [(500800, 5538630.7), (500900, 5539000), (501200, 5539000)]
    assert [*route] == [pytest.approx(point, abs=0.01) for point in expected]
    for row in rows(tmp_path / "best/design.csv"):
        own = layer.loc[row["pipe_id"]]
        assert (own.action, own.diameter_mm, own.cost) == (
            row["action"],
            float(row["diameter_mm"]),
            float(row["cost"]),
        )
    assert layer.max_velocity_m_per_s["1"] == pytest.approx(0.0475 / (3.14159 * 0.15**2), rel=1e-4)
    for row in rows(tmp_path / "best/pressures.csv"):
        assert layer.min_pressure_m[row["node_id"]] == float(row["pressure_m"])
    assert problem.digest == town(tmp_path, MAPPED).digest


def test_a_duplicate_shows_the_added_pipe_and_users_ids_stay_text(tmp_path):
    inp = MAPPED.replace(" 1 R A", " Ü</b>=1 R A")
    _, layer = saved(tmp_path, inp, [2], pipes="Ü*", actions=["keep", "duplicate"])
    (added,) = (row for row in rows(tmp_path / "best/pipes.csv") if "_dup" in row["pipe_id"])
    main = layer.loc["Ü</b>=1"]
    assert (main.action, main.diameter_mm, main.cost) == ("duplicate", 150, 35 * 800)
    assert main.max_velocity_m_per_s == float(added["max_velocity_m_per_s"])
    assert layer.cost.sum() == 35 * 800 and layer.diameter_mm["2"] == 200


def test_without_a_crs_it_keeps_the_files_coordinates_and_the_run_says_so(folder):
    (folder / "town.inp").write_text(MAPPED.replace(POINTS[3], ""))
    (folder / "sizes.csv").write_text(SIZES)
    keys = ("network=town.inp", "network.costs=sizes.csv", "network.min_pressure=30", "bound=0")
    output = " ".join(call(folder, *keys, "iterations=1", "workers=1").split())
    assert "keeps the file's own coordinates" in output and "no coordinates for 1 node" in output
    layer = geopandas.read_file(folder / "out/best/town/design.geojson").set_index("id")
    assert layer.geometry["R"].coords[0] == (500000, 5538630.7)
    assert [*layer.index[layer.geometry.isna()]] == ["3", "4", "C"]


def test_a_file_without_coordinates_gets_none_and_leaves_none_from_before(tmp_path):
    saved(tmp_path)
    stawdn.save_design(town(tmp_path, TOWN), (3, 2, 2, 0), tmp_path / "best")
    assert not (tmp_path / "best/design.geojson").exists()


@pytest.mark.parametrize(
    ("crs", "message"),
    [
        ("EPSG:1", "no known coordinate system"),
        (4326, "cannot all be in WGS 84"),
        (5703, "no system for maps"),
    ],
)
def test_a_wrong_system_is_refused_before_the_search(crs, message, tmp_path):
    with pytest.raises(stawdn.InputError, match=message):
        town(tmp_path, MAPPED, crs=crs)


def test_a_network_far_from_where_its_system_is_used_gets_a_note(tmp_path):
    far = [
        note
        for crs in (25832, 27700)
        for note in town(tmp_path, MAPPED, crs=crs).notes
        if "far from" in note
    ]
    assert len(far) == 1 and "British National Grid" in far[0]
