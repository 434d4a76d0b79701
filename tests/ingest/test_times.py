"""Tables of times from another router."""

import numpy as np
import pandas as pd
import pytest

import geoloc as gl
from tests.helpers import points

CLEAN = pd.DataFrame([[1.5, np.inf], [4, 2]], ["007", "012"], [10, 20])
LONG = {"demand": "To", "site": "from", "time": "t"}


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("id,10,20\n007,1.5,inf\n012,4,2\n", {}),
        ("Times by road\n\n;10;20\n007;1,5;\n\n012;4;2\n", {"empty": "no_route"}),
        ("site\t007\t012\n10\t1.5\t4\n20\t-1\t2\n", {"site": "site", "empty": "no_route"}),
        ("from,to,t\n20,012,2\n10,007,1.5\n10,012,4\n10,012,4\n", LONG),
        (
            "OD;2024\nFROM;TO;km;t\n10;007;1;90\n10;012;2;240\n20;012;3;120,0\n",
            LONG | {"unit": "seconds"},
        ),
    ],
)
def test_long_and_wide_tables(tmp_path, text, options):
    (tmp_path / "od.csv").write_text(text, encoding="utf-16")
    pd.testing.assert_frame_equal(gl.read_times(tmp_path / "od.csv", **options), CLEAN)


def test_frames_workbooks_and_parquet(tmp_path):
    CLEAN.to_excel(tmp_path / "od.xlsx")
    pairs = CLEAN.rename_axis(index="to", columns="from").stack().rename("t").reset_index()
    pairs.to_parquet(tmp_path / "od.parquet")
    for source, options in (
        (tmp_path / "od.xlsx", {}),
        (CLEAN, {}),
        (tmp_path / "od.parquet", LONG),
    ):
        pd.testing.assert_frame_equal(gl.read_times(source, **options), CLEAN)


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        ("id,10,20\n007,1.5,\n", {}, "row '007', column '20'.*empty='no_route'"),
        ("id;10\n007;1,234\n", {}, "not all plain numbers: '1,234'"),
        ("id,name,10\n007,Ward,1\n", {}, "not all plain numbers: 'Ward'"),
        ("origin_id,destination_id,t\n1,2,3\n2,2,4\n", {}, "a row for each pair"),
        ("from,to,t\n1,2,3\n1,2,4\n", LONG, "pair 2 and 1 has two different times"),
        ("from,to,t\n1,,3\n", LONG, "An id in 'to' is empty"),
        ("from,to,t\n1,2,3\n", {"time": "t"}, "all three columns"),
    ],
)
def test_tables_in_doubt(tmp_path, text, options, words):
    (tmp_path / "od.csv").write_text(text)
    with pytest.raises(gl.InputError, match=words):
        gl.read_times(tmp_path / "od.csv", **options)


def test_a_table_is_matched_to_layers_by_id_and_mapped(tmp_path):
    demand = points((0, 0), (900, 0), (0, 900), people=[1, 9, 5]).set_axis(["012", "007", "099"])
    sites = points((5, 5), (800, 0), old=[False, True]).set_axis(["20", "10"])
    with pytest.warns(gl.DataWarning, match=r"no times for 1 demand point \(labelled '099'"):
        problem = gl.Problem.from_matrix(CLEAN, demand=demand, sites=sites, weight="people")
    plan = gl.max_cover(problem, p=1, within=3, existing="old")
    assert plan.demand["travel_time"].tolist() == [4, 1.5, np.inf]
    assert plan.objective == 9
    assert set(plan.layers()) == {"sites", "demand", "allocation"}
    for suffix in ("html", "gpkg", "xlsx"):
        assert plan.to_file(tmp_path / f"plan.{suffix}")[0].stat().st_size > 4000
    with pytest.raises(gl.InputError, match="no isochrones"):
        plan.explore(isochrones=[4])
    with pytest.raises(gl.InputError, match="`index` set to its column of ids"):
        gl.Problem.from_matrix(CLEAN, demand=demand.reset_index(), sites=sites)
