"""Small cases in which a plausible wrong answer is easy to give."""

import numpy as np
import openpyxl
import pandas as pd
import pytest
from click.testing import CliRunner

import geoloc as gl
from geoloc.cli import main
from tests.helpers import AWKWARD_TEXT, area, grid_lines, points, roads, shared_data


def test_a_point_out_of_reach_is_reported_with_the_time_it_needs():
    plan = gl.set_cover(gl.Problem.from_matrix([[1], [9]]), within=5)
    assert plan.objective == 1
    assert plan.demand.loc[1, ["out_of_reach", "least_time"]].tolist() == [True, 9]


def test_no_route_is_not_a_short_one_and_a_gap_is_an_error():
    assert gl.p_median(gl.Problem.from_matrix([[1, np.inf], [2, 1]]), p=1).selected.tolist() == [0]
    with pytest.raises(gl.InputError, match="row 0, column 1"):
        gl.Problem.from_matrix([[1, np.nan], [2, 1]])


def test_coverage_goes_by_weight():
    problem = gl.Problem.from_matrix([[0, 99], [99, 0]], weight=[99, 1])
    assert gl.max_cover(problem, p=1, within=5).summary()["covered_share"] == 0.99


def test_room_beyond_the_limit_does_not_count():
    problem = gl.Problem.from_matrix([[1, 99]], weight=10)
    with pytest.raises(gl.InfeasibleError, match="capacity"):
        gl.set_cover(problem, within=5, capacity=[5, 10])


def test_text_stays_text_in_a_workbook(tmp_path):
    texts = [
        *AWKWARD_TEXT,
        "+SUM(A1)",
        "@x",
        "007",
        "http://a.example",
        "<r>x</r>",
        "_x0041_",
        "{=1}",
    ]
    sites = points(*[(x, 0) for x in range(len(texts))], name=texts, **{"=A1": texts})
    sites["opened"] = pd.to_datetime(["2024-03-01"] + [None] * (len(texts) - 1), utc=True)
    demand = points((5, 5), (0, 0)).assign(geometry=lambda rows: rows.geometry.where([True, False]))
    plan = gl.evaluate(gl.Problem.straight_line(demand, sites, speed=60), sites=True)
    book = openpyxl.load_workbook(plan.to_file(tmp_path / "plan.xlsx", title="=1+1")[0])
    assert all(cell.data_type != "f" for sheet in book for row in sheet for cell in row)
    assert book["summary"]["B2"].value == "=1+1"
    assert book["sites"]["D2"].value.isoformat() == "2024-03-01T00:00:00"
    back = gl.read_points(tmp_path / "plan.xlsx", layer="sites", crs=sites.crs, index="site")
    assert back["name"].tolist() == back["=A1"].tolist() == texts
    assert back.geom_equals(sites.geometry).all()
    times = pd.read_excel(tmp_path / "plan.xlsx", "demand", engine="openpyxl")["travel_time"]
    np.testing.assert_array_equal(times, [0.005, np.nan])


def test_a_study_with_tracts_candidates_and_what_ifs(tmp_path):
    streets, flood = roads(*grid_lines(5, 500)), area(400, 400, 900, 1100)
    tracts = pd.concat([area(-9, -9, 900, 2009), area(900, -9, 2009, 2009)], ignore_index=True)
    tracts = tracts.to_frame("geometry").assign(people=[900, 100])
    today = points((1900, 2000), name="Old")
    for name, layer in {"roads": streets, "flood": flood, "tracts": tracts, "old": today}.items():
        layer.to_file(tmp_path / f"{name}.gpkg")
    (tmp_path / "s.toml").write_text(
        """network = { source = "roads.gpkg", speeds = 30, junction_delay = 0.1 }
        close = { source = "flood.gpkg" }\nslow = { factor = 0.5 }\nproblem = { turnout = 1 }
        demand = { source = "tracts.gpkg", weight = "people" }\nspread = { spacing = 400 }
        sites = { source = "old.gpkg" }\ncandidates = { spacing = 700 }
        model = { name = "p_median", p = 2, existing = "existing" }"""
    )
    net = gl.read_network(streets, speeds=30, junction_delay=0.1)
    demand = gl.spread_demand(net, tracts, weight="people", spacing=400)
    sites = gl.candidate_sites(net, spacing=700, existing=today)
    problem = gl.Problem.on_network(
        net.slow(factor=0.5).close(flood), demand, sites, weight="people", turnout=1
    )
    result = CliRunner().invoke(main, ["run", str(tmp_path / "s.toml")])
    assert result.exit_code == 0, result.output
    record = pd.read_json(tmp_path / "s-results" / "summary.json", typ="series")
    plan = gl.p_median(problem, p=2, existing="existing")
    assert (record["selected"], record["mean_time"]) == (
        plan.selected.tolist(),
        pytest.approx(plan.summary()["mean_time"]),
    )


def test_a_study_with_a_table_of_times(tmp_path):
    (tmp_path / "places.csv").write_text("id,lon,lat,people\na,9,47,1\nb,9.1,47,5\n")
    (tmp_path / "od.csv").write_text("id,b,a\na,7,0\nb,0,8\n")
    (tmp_path / "s.toml").write_text(
        """times = { source = "od.csv" }\nsites = { source = "places.csv", index = "id" }
        demand = { source = "places.csv", index = "id", weight = "people" }
        model = { name = "p_median", p = 1 }"""
    )
    assert CliRunner().invoke(main, ["run", str(tmp_path / "s.toml")]).exit_code == 0
    record = pd.read_json(tmp_path / "s-results" / "summary.json", typ="series")
    assert (record["selected"], record["objective"]) == (["b"], 7)


@pytest.mark.parametrize(
    ("country", "layer", "rows"),
    [("malta", "gis.osm_roads_free_1.shp", "fclass"), ("liechtenstein", "roads.shp", "class")],
)
def test_a_shapefile_and_its_osm_extract_agree(country, layer, rows):
    folder = shared_data(country)
    drawn = gl.read_network(folder / layer, speeds="osm")
    extract = gl.read_network(folder / f"{country}-latest.osm.pbf", speeds="osm")
    homes = drawn.edges.query(f"usable and `{rows}` == 'residential'").sample(150, random_state=0)
    homes = homes.representative_point()
    one, other = (net.travel_times(homes, homes).to_numpy() for net in (drawn, extract))
    assert np.isclose(one, other, rtol=0, atol=0.5).mean() > 0.98
    assert not any("broken" in note for note in (*drawn.notes, *extract.notes))
    if country == "malta":
        gozo = (homes.y > 36.005).to_numpy()
        assert 10 < gozo.sum() < 50
        assert (np.isfinite(other) == (gozo[:, None] == gozo)).all()
        hospitals = gl.read_points(folder / "malta-latest.osm.pbf", where="kind = 'hospital'")
        plan = gl.p_center(gl.Problem.on_network(extract, homes, hospitals), p=2)
        assert sorted(hospitals.geometry.y[plan.selected] > 36.005) == [False, True]
