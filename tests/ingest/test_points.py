import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

import geoloc as gl
from tests.helpers import points

CLEAN = "id,name,beds,lon,lat\n007,Hôpital Sud,1200,9.52,47.14\n012,North,35.5,9.5312,47.2\n"


def written(tmp_path, content, name="sites.csv"):
    path = tmp_path / name
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.encode("utf-16-le"),
        CLEAN.encode("cp1252"),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", " , "),
        CLEAN.replace(",", ";").replace(".", ",").replace("1200", "1.200"),
        CLEAN.replace("1200", '"1,200"'),
        CLEAN.replace("35.5", "\uff13\uff15\uff0e\uff15"),
        "sep=,\n" + CLEAN,
        "Hospitals, 2025\n\n" + CLEAN.replace("\n", "\n,,,,\n\n"),
        CLEAN.replace("\n", ",,\n"),
    ],
)
def test_a_table_reads_the_same_however_it_was_saved(tmp_path, content):
    found = gl.read_points(written(tmp_path, content))
    assert found.drop(columns="geometry").to_dict("list") == {
        "id": ["007", "012"],
        "name": ["Hôpital Sud", "North"],
        "beds": [1200, 35.5],
        "lon": [9.52, 9.5312],
        "lat": [47.14, 47.2],
    }
    assert found.crs == "EPSG:4326"
    assert found.geometry.x.tolist() == [9.52, 9.5312]


def test_a_chinese_code_page_is_read_and_the_guess_is_reported(tmp_path):
    path = written(tmp_path, "名称,经度,纬度\n人民医院,114.05,22.54\n".encode("gbk"))
    with pytest.warns(gl.DataWarning, match="gb18030"):
        assert gl.read_points(path)["名称"].tolist() == ["人民医院"]


def test_one_stray_byte_does_not_garble_the_rest(tmp_path):
    path = written(tmp_path, "name,lon,lat\n人民医院,114,22\n".encode() + b"caf\xe9,114,22\n")
    with pytest.warns(gl.DataWarning, match="1 stray byte"):
        assert gl.read_points(path)["name"].tolist() == ["人民医院", "caf\ufffd"]


@pytest.mark.parametrize("suffix", [".shp", ".gpkg", ".geojson"])
def test_layers_keep_columns_and_crs(tmp_path, suffix):
    layer = points((0, 0), (10, 20), name=["São José", "医院"])
    layer.to_file(tmp_path / f"sites{suffix}")
    found = gl.read_points(tmp_path / f"sites{suffix}")
    assert found["name"].tolist() == ["São José", "医院"]
    assert found.crs == layer.crs
    assert found.geom_equals(layer).all()


def test_a_shapefile_without_its_cpg_is_not_garbled(tmp_path):
    points((0, 0), name=["São José"]).to_file(tmp_path / "sites.shp")
    (tmp_path / "sites.cpg").unlink()
    assert gl.read_points(tmp_path / "sites.shp")["name"].tolist() == ["São José"]


def test_named_coordinates_and_wkt():
    table = pd.DataFrame({"E": [1.0], "N": [2.0], "WKT": ["POINT (3 4)"]}, index=["a"])
    assert gl.read_points(table, x="e", y="n", crs=32632).geometry["a"] == shapely.Point(1, 2)
    assert gl.read_points(table, crs=32632).geometry["a"] == shapely.Point(3, 4)
    assert list(table) == ["E", "N", "WKT"]


def test_where_keeps_row_numbers_in_every_format(tmp_path):
    layer = points((0, 0), (1, 1), (2, 2), kind=["St Mary's", "b", "St Mary's"], beds=[1, 2, 3])
    layer.to_file(tmp_path / "sites.gpkg")
    layer.to_csv(tmp_path / "sites.csv", index=False)
    for source in (layer, tmp_path / "sites.gpkg", tmp_path / "sites.csv"):
        found = gl.read_points(source, crs=layer.crs, where="\"kind\" = 'St Mary''s' AND beds > 1")
        assert found.index.tolist() == [2]


@pytest.mark.parametrize("kind", ["text", "datetime", "date"])
@pytest.mark.parametrize(
    ("where", "rows"),
    [
        ("day BETWEEN '2022-12-01' AND '2022-12-31'", [0, 1]),
        ("day = '2022-12-31'", [1]),
        ("day > '2022'", [2]),
        ("day <= '2022-12'", [0, 1]),
        ("beds > 500", [0]),
        ("500 > beds AND open", [1]),
    ],
)
def test_where_compares_dates_by_period_and_numbers_as_numbers(kind, where, rows):
    text = pd.Series(["2022-12-01T00:00", "2022-12-31T23:10", "2023-01-01T08:00", None])
    days = {"text": text, "datetime": pd.to_datetime(text), "date": pd.to_datetime(text).dt.date}
    columns = {"beds": ["1144", "69", "7", None], "open": [True, True, False, None]}
    layer = points(*[(0, 0)] * 4, day=days[kind], **columns)
    assert gl.read_points(layer, where=where).index.tolist() == rows


@pytest.mark.parametrize(
    ("where", "message"),
    [
        ("beds > 500", "holds text such as 'unknown'"),
        ("day >= 2023-01-01", "subtraction"),
        ("day > 2023", "write '2023'"),
        ("local > '01/06/2022'", "with a date written as"),
    ],
)
def test_where_refuses_what_sql_would_get_wrong(where, message):
    layer = points((0, 0), beds="unknown", day="2023-05-01", local="31/12/2021")
    with pytest.raises(gl.InputError, match=message):
        gl.read_points(layer, where=where)


def test_an_id_column_as_the_index(tmp_path):
    assert gl.read_points(written(tmp_path, CLEAN), index="id").index.tolist() == ["007", "012"]
    with pytest.raises(gl.InputError, match="has '007'"):
        gl.read_points(written(tmp_path, CLEAN.replace("012", "007")), index="id")


def test_rows_without_a_position_stay_and_are_reported_once(recwarn):
    table = pd.DataFrame({"lon": [9.5, np.nan, 0], "lat": [47.1, 47.1, 0]})
    with pytest.warns(gl.DataWarning, match=r"2 rows \(labelled 1, 2\)") as caught:
        problem = gl.Problem.straight_line(gl.read_points(table), table[:1], speed=60)
    assert [warning.filename for warning in caught] == [__file__]
    assert problem.times[0].tolist() == [0, np.inf, np.inf]
    assert "2 rows" in problem.notes[0]


def test_a_polygon_becomes_a_point_inside_it():
    ring = shapely.box(0, 0, 10, 10) - shapely.box(1, 1, 9, 9)
    with pytest.warns(gl.DataWarning, match="1 shape"):
        found = gl.read_points(gpd.GeoSeries([ring], crs=32632))
    assert found.geometry[0].within(ring)


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("", {}, "is empty"),
        ("lon,lat\n", {}, "no rows"),
        ("a,b\n1,2\n", {}, "'a', 'b'.*`x` and `y`"),
        ("x,y\n1,2\n", {}, "no coordinate system.*`crs`"),
        ("lon,lat\n22.5,114.1\n", {}, "swapped"),
        ("lon,lat\n500000,5200000\n", {}, "give its `crs`"),
        ("lon,lat\neast,north\n", {}, "not a plain number"),
        ("lon,lat\n,1\n", {}, "no row with coordinates"),
        ("name,lon,lat\nA, B,9.5,47.1\n", {}, "line 2: 4 values under 3"),
        ('lon,lat,name\n9.5,47.1,"A\n9.6,47.2,B\n', {}, "line 2: a quotation mark"),
        (CLEAN, {"x": "lonn", "y": "lat"}, "Did you mean 'lon'"),
        (CLEAN, {"x": "lon"}, "both"),
        (CLEAN, {"crs": "nonsense"}, "EPSG"),
        (CLEAN, {"encoding": "nonsense"}, "utf-8"),
        (CLEAN, {"where": "name = 'West'"}, "keeps no row.*'North'"),
        (CLEAN, {"where": "bed > 1"}, "no such column: bed"),
        (CLEAN, {"where": "\"nam\" != 'x'"}, "Did you mean 'name'"),
    ],
)
def test_bad_tables_name_the_cause(tmp_path, content, options, message):
    with pytest.raises(gl.InputError, match=message):
        gl.read_points(written(tmp_path, content), **options)


def test_bad_files_name_the_cause(tmp_path):
    layer = points((0, 0))
    layer.to_file(tmp_path / "two.gpkg", layer="a")
    layer.to_file(tmp_path / "two.gpkg", layer="b")
    for name, lost in (("bare", ".prj"), ("part", ".shx")):
        layer.to_file(tmp_path / f"{name}.shp")
        (tmp_path / f"{name}{lost}").unlink()
    misspelt = points((0, 0), (1, 1)).to_json().replace('"Feature"', '"feature"', 1)
    for source, options, message in [
        ("tow.gpkg", {}, "no file.*Did you mean 'two.gpkg'"),
        ("two.gpkg", {}, "'a', 'b'.*`layer`"),
        ("two.gpkg", {"layer": "c"}, "no layer 'c'"),
        ("two.gpkg", {"layer": "a", "crs": 4326}, "says that it is in"),
        ("bare.shp", {}, "no coordinate system.*prj"),
        ("part.shp", {}, "lacks part.shx"),
        (written(tmp_path, "{", "cut.geojson"), {}, "damaged at line 1"),
        (written(tmp_path, misspelt, "odd.geojson"), {}, "Only 1 of the 2 features"),
    ]:
        with pytest.raises(gl.InputError, match=message):
            gl.read_points(tmp_path / source, **options)
    assert gl.read_points(tmp_path / "bare.shp", crs=32632).crs == layer.crs
