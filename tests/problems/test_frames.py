"""Frames of pandas, Polars and GeoPandas keep their labels, and are matched by their axes."""

import pickle
from decimal import Decimal

import geopandas
import numpy as np
import pandas as pd
import polars
import pytest

import omtmodel as omt
from omtmodel.learn import transport_cost

TOWNS = {"town": ["Cork", "Brno"], "Longitude": [-8.47, 16.6], "Latitude": [51.9, 49.2]}
PORTS = {"port": ["BRQ", "ORK"], "lat": [49.15, 51.84], "lng": [16.69, -8.49]}


def in_pandas(columns):
    return pd.DataFrame(columns).set_index(next(iter(columns)))


def in_geopandas(columns):
    frame = in_pandas(columns)
    lon, lat = (frame.filter(regex=pattern).iloc[:, 0] for pattern in ("(?i)^l(on|ng)", "(?i)^lat"))
    return geopandas.GeoDataFrame(frame, geometry=geopandas.points_from_xy(lon, lat), crs=4326)


@pytest.mark.parametrize("cost", ["euclidean", "greatcircle"])
@pytest.mark.parametrize("frame", [in_pandas, polars.DataFrame, polars.LazyFrame, in_geopandas])
def test_names_are_kept_and_latitude_meets_latitude(frame, cost):
    found = omt.assign(frame(TOWNS), frame(PORTS), capacities=2, cost=cost)
    labels = found.tables()["source_labels"]
    assert labels[["source", "center"]].to_numpy().tolist() == [["Cork", "ORK"], ["Brno", "BRQ"]]
    assert found.value < (20 if cost == "greatcircle" else 0.2)
    assert found.label_sources(frame(PORTS)).tolist() == [0, 1]


def test_a_polars_table_of_costs_names_its_rows_and_columns():
    costs = polars.DataFrame({"who": ["Ann", "Bob"], "mop": [1, 2], "dust": [3, 9]})
    problem = omt.assign_costs(costs, polars.Series([1, 1])).problem
    assert (problem.source_names, problem.center_names) == (("Ann", "Bob"), ("mop", "dust"))


def test_reference_systems_are_never_mixed_up():
    towns, ports = in_geopandas(TOWNS), in_geopandas(PORTS)
    in_degrees, projected = (
        omt.assign(towns, p, cost="greatcircle") for p in (ports, ports.to_crs(3857))
    )
    assert projected.value == pytest.approx(in_degrees.value)
    with pytest.raises(omt.InputError, match=r"sites\.to_crs\(x\.crs\)"):
        omt.assign(towns, ports.to_crs(3857))
    with pytest.raises(omt.InputError, match=r"x\['Cork'\] is Polygon"):
        omt.place(towns.to_crs(3857).buffer(1), 1)


@pytest.mark.parametrize("turned", ["utility", "production"])
def test_a_square_table_that_its_labels_show_to_be_transposed_is_refused(turned):
    tables = {
        "utility": pd.DataFrame([[9, 5], [7, 8]], ["Ann", "Bob"], ["milk", "cheese"]),
        "production": pd.DataFrame([[1, 6], [2, 3]], ["Cheese", "milk"], ["north", "south"]),
    }
    assert omt.solve_market(**tables).surplus == 13
    with pytest.raises(omt.InputError, match=f"Pass {turned}.T: it looks transposed"):
        omt.solve_market(**tables | {turned: tables[turned].T})


def test_tables_whose_rows_are_only_numbered_alike_go_by_position():
    c1 = pd.DataFrame([[0, 1], [0, 3]], [1, 2], ["north", "south"])
    assert omt.solve_costs(c1, pd.DataFrame([[0, 9], [9, 0]], [1, 2]), [1, 1]).value == 1


COSTS = np.array([[1, 5, 9], [2, 7, 4], [8, 3, 6]])
ROWS, SHUFFLE = [0, 1, 2], [2, 0, 1]
LINE, FIGURES = np.array([[0], [1], [3]]), np.array([1, 2, 3])


def test_a_sorted_frame_gets_its_own_rows_masses():
    df = pd.DataFrame({"x": [3, 0, 1], "y": 0, "w": [10, 1, 1]})
    assert omt.assign(df.sort_values("x")[["x", "y"]], [[0, 0]], df.w).value == 91
    assert omt.assign(df[["x", "y"]], [[0, 0]], df.sort_values("x").w).value == 91


def located(table, fees):
    return omt.locate(omt.Problem.assignment_costs(table, capacities=3), opening_costs=fees)


def limited(table, **subsets):
    limit = omt.Limit(**{"centers": slice(None), "upper": 0} | subsets)
    return omt.solve_market(table, 0 * table.T, limits=[limit])


# Each takes a table of `COSTS`, points on the `LINE` and `FIGURES`. The values are by hand.
ON_ROWS = {
    "a": (lambda c, x, v: omt.assign_costs(c, v, capacities=9).value, 14),
    "a as a frame": (lambda c, x, v: omt.assign_costs(c, v.to_frame(), capacities=9).value, 14),
    "unassigned_cost": (
        lambda c, x, v: omt.assign_costs(c, capacities=9, unassigned_cost=v * v / 2).value,
        5.5,
    ),
    "b": (lambda c, x, v: omt.solve([0], x, b=v, centers=[0]).value, 58),
    "b of tables": (lambda c, x, v: omt.solve_costs([[0, 0, 0]], c.T, b=v).value, 14),
    "bracket": (lambda c, x, v: omt.bracket([0], x, b=v).upper, 29),
    "place": (lambda c, x, v: omt.place(x, 1, v).value, 29 - 121 / 6),
    "loss": (lambda c, x, v: transport_cost(x, [0], v), 29),
    "consumers": (lambda c, x, v: omt.solve_market(c, np.zeros((3, 1)), v, [9]).surplus, 47),
    "sources": (lambda c, x, v: limited(c, sources=v == 1).surplus, 15),
    "targets": (
        lambda c, x, v: (
            omt.solve_market(
                [[9, 9, 9]], c.T, [3], limits=[omt.Limit(ROWS, upper=0, targets=v == 1)]
            ).surplus
        ),
        13,
    ),
    "masses": (lambda c, x, v: omt.assign([0], x, masses=v).value, 29),
    "capacities": (lambda c, x, v: omt.assign([0], x, [4], capacities=v).value, 11),
    "minimums": (lambda c, x, v: omt.assign([0], x, [9], minimums=v).value, 29),
    "opening costs": (lambda c, x, v: located(c.T, 10 * v).value, 25),
    "centers": (lambda c, x, v: limited(c.T, centers=v == 1).surplus, 21),
    "c2": (lambda c, x, v: omt.solve_costs(c.T, v.to_frame(), [1, 1, 1]).value, 14),
    "new rows": (
        lambda c, x, v: v[c.index[omt.assign_costs(0 * c.T).label_sources(v.to_frame().T)[0]]],
        1,
    ),
}


@pytest.mark.parametrize("orders", [(SHUFFLE, ROWS), (ROWS, SHUFFLE), (SHUFFLE, [1, 0, 2])])
@pytest.mark.parametrize("argument", ON_ROWS)
def test_a_default_index_is_matched_like_any_other(argument, orders):
    call, value = ON_ROWS[argument]
    frames = pd.DataFrame(COSTS), pd.DataFrame(LINE), pd.Series(FIGURES)
    taken = [
        f if k == ROWS else f.take(k) for f, k in zip(frames, orders[:1] + orders, strict=True)
    ]
    assert call(*taken) == pytest.approx(value)


def test_a_default_index_gives_no_names_and_survives_pickling():
    problem = pickle.loads(
        pickle.dumps(omt.Problem.assignment([0], pd.DataFrame(LINE), capacities=1))
    )
    assert problem.center_names is None
    assert omt.locate(problem, opening_costs=pd.Series([9, 2, 0], ROWS).take(SHUFFLE)).value == 3


@pytest.mark.parametrize(
    ("points", "index"),
    [
        (LINE, SHUFFLE),
        (polars.DataFrame(LINE), SHUFFLE),
        (pd.DataFrame(LINE), ["p", "q", "r"]),
        (pd.DataFrame(LINE, ["p", "q", "r"]), None),
        (pd.DataFrame(LINE, [12, 10, 11]), None),
        (pd.DataFrame(LINE, [1, 1, 0]), [1, 1, 0]),
    ],
)
def test_masses_go_by_position_where_labels_say_nothing_else(points, index):
    assert omt.assign(points, [0], pd.Series(FIGURES, index)).value == 29


def test_an_index_that_matches_in_part_is_refused_with_advice_that_works():
    points, masses = pd.DataFrame(LINE, [0, 2, 5]), pd.Series(FIGURES)
    with pytest.raises(omt.InputError, match=r"^a has the labels 0, 1, 2, .* 5 is missing"):
        omt.assign(points, [0], masses)
    for remedy in masses.set_axis(points.index), masses.to_numpy():
        assert omt.assign(points, [0], remedy).value == 29


def test_numbered_columns_are_matched_if_they_are_the_same_numbers():
    points = pd.DataFrame([[0, 5]])
    assert omt.assign(points, points[[1, 0]]).value == 0
    assert omt.assign(points, points.set_axis([1, 2], axis=1)).value == 0


def test_polars_names_rows_only_by_text():
    points = polars.DataFrame({"x": [Decimal("1.5"), Decimal(3)], "y": [0, 0]})
    assert omt.assign(points, [[0, 0]]).value == 11.25
    named = points.select(polars.Series("who", ["p", "q"], polars.Categorical), "x")
    masses = polars.LazyFrame({"who": ["q", "p"], "mass": [1, 4]})
    assert omt.assign(named, [0], masses).value == 18


def banned(sources):
    """The cost if these of four points may not use the free site."""
    limit = omt.Limit([0], upper=0, sources=sources)
    return omt.assign_costs([[0, 1], [0, 2], [0, 4], [0, 8]], capacities=4, limits=[limit]).value


@pytest.mark.parametrize("form", [list, np.array, np.float64, pd.Series, polars.Series])
def test_flags_are_not_taken_for_indices(form):
    with pytest.raises(omt.InputError, match=r"astype\(bool\), or list each index once"):
        banned(form([0, 0, 1, 1]))
    assert (banned(np.array([0, 0, 1, 1]).astype(bool)), banned([0, 1])) == (12, 3)


def test_a_missing_flag_selects_nothing_and_a_whole_frame_is_no_subset():
    flags = [None, False, True, True]
    assert banned(pd.Series(flags, dtype="boolean")) == banned(polars.Series(flags)) == 12
    frame = pd.DataFrame([False, False, True, True])
    with pytest.raises(omt.InputError, match="Pass one column of it: a mask, or names"):
        banned(frame)
    assert banned(frame[0]) == 12


@pytest.mark.parametrize("cost", ["euclidean", "greatcircle"])
@pytest.mark.parametrize("systems", [(4326, 3857), (3857, 4326), (3035, 4807)])
def test_new_points_are_brought_into_the_problems_reference_system(cost, systems):
    ports = in_geopandas(PORTS).to_crs(systems[0])
    solution = omt.assign(ports, ports, capacities=2, cost=cost)
    towns = in_geopandas(TOWNS).to_crs(systems[1])
    for new in towns, towns.geometry:
        assert solution.label_sources(new).tolist() == [1, 0]


@pytest.mark.parametrize("cost", ["euclidean", "greatcircle"])
def test_one_row_of_a_frame_is_one_point_with_labelled_coordinates(cost):
    sites = pd.DataFrame({"lat": [10, 50], "lon": [50, 10]})
    solution = omt.assign(sites, sites, capacities=2, cost=cost)
    assert solution.label_sources(sites[["lon", "lat"]].iloc[0]).tolist() == [0]


def places(longitudes, crs, **heights):
    points = geopandas.points_from_xy(longitudes, [0] * len(longitudes), **heights)
    return geopandas.GeoSeries(points, crs=crs)


def test_great_circles_take_any_angular_unit_and_prime_meridian():
    """The equator has 400 grads, and Paris lies 2.337° east of Greenwich."""
    degree = 6371.0088 * np.pi / 180
    found = omt.assign(places([10], 4807), places([0], 4326), cost="greatcircle")
    assert found.value == pytest.approx((9 + 2.3372) * degree, abs=0.5)


def test_a_reference_system_that_is_nowhere_on_earth_is_refused():
    local = places([0], 'LOCAL_CS["yard",UNIT["metre",1]]')
    with pytest.raises(omt.InputError, match=r"x is in yard.*x\.set_crs"):
        omt.assign(local, [[0, 0]], cost="greatcircle")
    assert (
        omt.assign(local.set_crs(3857, allow_override=True), [[0, 0]], cost="greatcircle").value
        == 0
    )


@pytest.mark.filterwarnings("error::UserWarning")
def test_heights_are_left_out_with_a_warning_whose_advice_works():
    high, ground = places([3], 3857, z=[4]), places([0], 3857, z=[0])
    with pytest.warns(UserWarning, match="heights of x are left out"):
        assert omt.assign(high, ground).value == 9
    assert omt.assign(high.force_2d(), ground).value == 9
    assert omt.assign(*(p.get_coordinates(include_z=True) for p in (high, ground))).value == 25


def test_a_missing_point_is_refused_and_not_dropped():
    for text in None, "POINT EMPTY":
        with pytest.raises(omt.InputError, match=r"x\[1, 0\] is nan"):
            omt.assign(geopandas.GeoSeries.from_wkt(["POINT (0 0)", text]), [[0, 0]])
