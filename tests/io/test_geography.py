"""Files as GIS writes them: each is read in the right place, or the command asks."""

import json
import math
import sqlite3
import struct
import sys
import zipfile
from contextlib import closing
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet
import pyogrio
import pytest
import shapely
from shapely import MultiPolygon, Point, Polygon, box

# Each home is due south of a school, by 0.01° and by 0.02°.
HOMES, SCHOOLS = [(2.0, 48.0), (3.0, 48.0)], [(3.0, 48.02), (2.0, 48.01)]
KM = 6371.0088 * math.radians(1)
ON_EARTH = (5 * 0.01 + 7 * 0.02) * KM
ROUND = "--weights pupils --capacity 12 --cost greatcircle"
FLAT = "--weights pupils --capacity 12 --cost euclidean"


def mercator(lon, lat):
    """EPSG:3857, by its formula."""
    return 6378137 * math.radians(lon), 6378137 * math.asinh(math.tan(math.radians(lat)))


ON_MERCATOR = sum(
    pupils * math.dist(mercator(*home), mercator(*school))
    for pupils, home, school in zip((5, 7), HOMES, SCHOOLS[::-1], strict=True)
)


def homes(shapes=None, crs=4326):
    columns = {"name": ["Créteil", "Évry"], "pupils": [5, 7]}
    return gpd.GeoDataFrame(columns, geometry=shapes or list(map(Point, HOMES)), crs=crs)


def schools():
    return gpd.GeoDataFrame({"name": ["B", "A"]}, geometry=list(map(Point, SCHOOLS)), crs=4326)


def write_points(name, points, crs=None, /, **properties):
    """GeoJSON, written without any library."""
    features = [
        {
            "type": "Feature",
            "properties": {title: cells[k] for title, cells in properties.items()},
            "geometry": point and {"type": "Point", "coordinates": list(point)},
        }
        for k, point in enumerate(points)
    ]
    declared = {"crs": {"type": "name", "properties": {"name": crs}}} if crs else {}
    Path(name).write_text(
        json.dumps({"type": "FeatureCollection", "features": features} | declared)
    )


def write_csv(name, points, titles="x,y"):
    pd.DataFrame(points, columns=titles.split(",")).to_csv(name, index=False)


def zipped(name, *patterns):
    with zipfile.ZipFile(name, "w") as archive:
        for file in (file for pattern in patterns for file in Path().glob(pattern)):
            archive.write(file, f"data/{file.name}")
            archive.writestr(f"__MACOSX/data/._{file.name}", "junk")


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_csv("schools.csv", SCHOOLS, "lon,lat")
    write_points("schools.geojson", SCHOOLS)
    write_points("metres.geojson", [mercator(*p) for p in HOMES], "EPSG:3857", pupils=[5, 7])


@pytest.fixture
def answer(command):
    def fields(line):
        result = command(*line.split(), "--json")
        assert result.exit_code == 0, result.output
        return json.loads(result.stdout) | {"notes": result.stderr}

    return fields


@pytest.fixture
def asks(command):
    def check(line, *phrases):
        result = command(*line.split())
        assert result.exit_code == 2, result.output
        assert all(phrase in result.stderr for phrase in phrases), result.stderr

    return check


@pytest.fixture
def without_extra(monkeypatch):
    def block():
        for name in "shapely", "pyproj", "pyogrio":
            monkeypatch.setitem(sys.modules, name, None)

    return block


def saved(frame, name):
    if name.endswith(".parquet"):
        frame.to_parquet(name, geometry_encoding="geoarrow" if "arrow" in name else "WKB")
    elif name == "h.zip":
        frame.to_file("h.shp")
        zipped(name, "h.[!z]*")
    else:
        frame.to_file(name)
    return name


FORMATS = ["h.geojson", "h.gpkg", "h.shp", "h.zip", "h.parquet"]


@pytest.mark.parametrize("name", [*FORMATS, "arrow.parquet"])
@pytest.mark.parametrize("crs", [4326, 2154, 3035, 4807])  # Northing first; grads from Paris.
def test_every_format_and_system_gives_the_same_kilometres(answer, name, crs):
    found = answer(f"assign {saved(homes().to_crs(crs), name)} schools.csv {ROUND}")
    assert found["value"] == pytest.approx(ON_EARTH, rel=1e-5)
    assert (found["source_names"], found["source_labels"]) == (["Créteil", "Évry"], [1, 0])


def test_grads_from_paris_are_not_degrees_from_greenwich(answer):
    write_points("paris.geojson", [(0, 50)], "urn:ogc:def:crs:EPSG::4807")
    write_csv("one.csv", [(2.33723, 45)], "lon,lat")
    assert answer("assign paris.geojson one.csv --cost greatcircle")["value"] < 0.2  # The datum.


@pytest.mark.parametrize("other", ["schools.geojson", "schools.csv"])
def test_a_flat_cost_is_on_the_first_map(answer, other):
    found = answer(f"assign metres.geojson {other} {FLAT}")
    assert found["value"] == pytest.approx(ON_MERCATOR)
    assert "converted from WGS 84 to EPSG:3857" in found["notes"]
    assert answer(f"assign metres.geojson {other} {ROUND}")["value"] == pytest.approx(ON_EARTH)
    line = f"assign {other} metres.geojson --cost euclidean"
    assert answer(line)["value"] == pytest.approx(1668 + 3328, rel=0.01)


def test_feet_and_metres_become_one_unit(answer):
    feet = 3937 / 1200  # These two systems differ in nothing else.
    write_points("m.geojson", [(300_000, 60_000)], "EPSG:32118")
    write_points("ft.geojson", [(300_300 * feet, 60_400 * feet)], "EPSG:2263")
    assert answer("match m.geojson ft.geojson --cost euclidean")["value"] == pytest.approx(500)
    found = answer("match ft.geojson m.geojson --cost euclidean")
    assert (found["value"], "foot" in found["notes"]) == (pytest.approx(500 * feet), True)


@pytest.mark.parametrize("options", ["", "--source-columns y,x", "--site-columns lat,lon"])
def test_neither_stale_columns_nor_a_choice_cross_the_axes(answer, options):
    stale = schools().assign(x=[1, 2], y=[3, 4]).to_crs(2154)
    other = "schools.csv" if "site" in options else saved(stale, "s.parquet")
    assert answer(f"assign metres.geojson {other} {FLAT} {options}")["value"] == pytest.approx(
        ON_MERCATOR
    )


def test_the_advice_on_x_and_y_is_for_that_file_alone(answer, asks):
    write_csv("xy.csv", SCHOOLS, "X,Y")
    line = f"assign {saved(homes(), 'homes.gpkg')} xy.csv {ROUND}"
    asks(line, "Pass --site-columns y,x")
    assert answer(f"{line} --site-columns y,x")["value"] == pytest.approx(ON_EARTH)


def test_a_file_of_no_system_takes_the_other_one_where_that_is_likely(answer, asks):
    write_csv("same.csv", [mercator(*p)[::-1] for p in SCHOOLS], "northing,easting")
    for options, value in (FLAT, ON_MERCATOR), (ROUND, ON_EARTH):
        found = answer(f"assign metres.geojson same.csv {options}")
        assert found["value"] == pytest.approx(value)
        assert "is taken to be in EPSG:3857" in found["notes"]

    write_csv("degrees.csv", SCHOOLS)
    asks(f"assign metres.geojson degrees.csv {FLAT}", "degrees.csv does not say", "lon and lat")
    for line in "schools.geojson same.csv", "same.csv schools.csv --columns 2,1":
        asks(f"assign {line}", "same.csv does not say", "GeoPackage")
    asks("assign same.csv same.csv --cost greatcircle", "great circles need degrees")

    x, y = mercator(*HOMES[0])
    write_csv("far.csv", [(x, y - 2e6)])
    asks("match metres.geojson far.csv", "pass --site-columns x,y")
    assert answer("match metres.geojson far.csv --site-columns x,y")["value"] == pytest.approx(4e12)


@pytest.mark.parametrize(
    "crs", ["Amersfoort", "EPSG:99999999", "EPSG:4978", "+proj=merc +nadgrids=a.gsb"]
)
def test_an_unknown_system_is_never_guessed(asks, answer, crs):
    write_points("odd.geojson", [(1e5, 4e5)], crs)
    asks("assign odd.geojson schools.csv", "no known map", "EPSG code")
    assert answer("assign odd.geojson odd.geojson")["value"] == 0


def test_a_position_outside_the_other_system_asks(asks):
    write_points("lambert.geojson", [(7e5, 66e5)], "EPSG:2154")
    write_csv("pole.csv", [(3, -90)], "lon,lat")
    asks("assign lambert.geojson pole.csv", "pole.csv: (3, -90)", "EPSG:2154")


# A square with a hole on one side, and two squares of which one has four times the area.
HOLED = Polygon(box(0, 0, 4, 4).exterior, [box(2, 1, 3, 3).exterior])
PARTS = MultiPolygon([box(10, 0, 12, 2), box(20, 0, 21, 1)])


@pytest.mark.parametrize("name", [*FORMATS, "h.csv"])
def test_a_polygon_stands_at_its_centroid(answer, name):
    frame = homes([HOLED, PARTS])
    frame.to_csv(name, index=False) if name == "h.csv" else saved(frame, name)
    write_csv("at.csv", [((16 * 2 - 2 * 2.5) / 14, 2), ((4 * 11 + 20.5) / 5, 4.5 / 5)], "lon,lat")
    found = answer(f"assign {name} at.csv {FLAT} --out o --keep-columns")
    assert found["value"] == pytest.approx(0, abs=1e-12)
    assert "Polygon in h." in found["notes"]
    assert "at its centroid" in found["notes"]
    assert ("geometry" in pd.read_csv("o/source_labels.csv")) == (name == "h.csv")


def test_a_centroid_is_right_across_the_antimeridian_and_for_a_crossed_ring(answer):
    island = MultiPolygon([box(179, 0, 180, 2), box(-180, 0, -177, 2)])
    bow = Polygon([(0, 0), (4, 2), (4, 0), (0, 2)])
    write_csv("at.csv", [(-179, 1), (2, 1)], "lon,lat")
    line = f"assign {saved(homes([island, bow]), 'h.geojson')} at.csv {FLAT}"
    assert answer(line)["value"] == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize(
    "text",
    [
        "pupils,WKT,road\n5,POINT (2 48),0.3\n7,POINT (3 48),9\n",
        "geom;pupils\npoint(2.0 48.0);5\nPOINT Z (3 48 120);7\n",
        'Homes\n\ngeo\tpupils\n"MULTIPOINT ((2 48))"\t5\nPOLYGON((2 47,4 47,4 49,2 49,2 47))\t7\n',
        'pupils,.geo\n5,"{""type"":""Point"",""coordinates"":[2,48]}"\n7,POINT (3 48)\n',
        "pupils,geom\n5,SRID=3857;POINT({} {})\n7,SRID=3857;POINT({} {})\n".format(
            *mercator(*HOMES[0]), *mercator(*HOMES[1])
        ),
        "pupils,geom\n5,{}\n7,{}\n".format(
            *shapely.to_wkb(
                shapely.set_srid([Point(mercator(*p)) for p in HOMES], 3857),
                True,
                include_srid=True,
            )
        ),
    ],
)
def test_a_column_of_shapes_gives_the_coordinates(answer, text):
    Path("f.csv").write_text(text)
    found = answer(f"assign f.csv schools.csv {ROUND}")
    assert (found["value"], found["source_names"]) == (pytest.approx(ON_EARTH), None)
    assert ("heights (z)" in found["notes"]) == (" Z " in text)


def test_shapes_need_no_number_beside_them(answer):
    frame = homes([box(x - 1, y - 1, x + 1, y + 1) for x, y in HOMES]).drop(columns="pupils")
    frame.to_csv("f.csv", index=False)
    frame.geometry.to_csv("only.csv", index=False)
    frame.to_wkt().to_excel("f.xlsx", index=False)
    frame.to_wkb().to_parquet("plain.parquet")
    for name in "f.csv", "only.csv", "f.xlsx", "plain.parquet":
        found = answer(f"match {name} schools.csv --cost greatcircle")
        assert found["value"] == pytest.approx(0.03 * KM)


def test_a_name_is_not_a_shape(answer):
    Path("f.csv").write_text("name,u,v\nPoint (north),0,0\nPoint (2),0,1\nPoint Reyes,1,1\n")
    assert answer("match f.csv f.csv")["source_names"][0] == "Point (north)"


def test_a_doubt_about_shapes_names_the_option(answer, asks):
    Path("f.csv").write_text("home,work\nPOINT (2 48),POINT (0 0)\nPOINT (3 48),POINT (0 0)\n")
    line = "match f.csv schools.csv --cost greatcircle"
    asks(line, "home, work", "--source-columns")
    assert answer(f"{line} --source-columns home")["value"] == pytest.approx(0.03 * KM)

    Path("f.csv").write_text("lon,lat,home\n2,48.01,POINT (2 48)\n3,48.02,POINT (3 48)\n")
    assert (answer(line)["value"], "--source-columns home" in answer(line)["notes"]) == (0, True)
    assert answer(f"{line} --source-columns home")["value"] == pytest.approx(0.03 * KM)

    Path("f.csv").write_text("name,home\na,POINT (2 48)\nb,POINT (3\n")
    asks(line, "row 3, column home", "not a whole shape")
    Path("f.csv").write_text("name,home\na,SRID=4326;POINT (2 48)\nb,SRID=3857;POINT (3 4)\n")
    asks(line, "SRIDs 3857, 4326")


def test_shapes_in_a_folder_ask(answer, asks):
    Path("lake").mkdir()
    homes().assign(road=[1.5, 2.5]).to_parquet("lake/0.parquet")
    asks(f"assign lake schools.csv {ROUND}", "Pass one file")
    assert answer(f"assign lake/0.parquet schools.csv {ROUND}")["value"] == pytest.approx(ON_EARTH)
    homes().assign(lon=[2, 3], lat=48).to_parquet("lake/0.parquet")
    assert answer(f"assign lake schools.csv {ROUND}")["value"] == pytest.approx(ON_EARTH)
    schools().to_crs(2154).to_file("s.gpkg")  # The file in memory is the one to be converted.
    assert answer(f"assign lake s.gpkg {FLAT}")["value"] == pytest.approx(ON_EARTH / KM)


def test_parquet_may_declare_its_geometry_by_its_type(answer):
    class Wkb(pa.ExtensionType):
        def __arrow_ext_serialize__(self):
            return b'{"crs": "EPSG:3857"}'

        @classmethod
        def __arrow_ext_deserialize__(cls, *_):
            return cls(pa.binary(), "geoarrow.wkb")

    cells = pa.array([Point(mercator(*p)).wkb for p in HOMES], Wkb(pa.binary(), "geoarrow.wkb"))
    pyarrow.parquet.write_table(pa.table({"pupils": [5, 7], "g": cells}), "h.parquet")
    if "Geometry" not in str(pyarrow.parquet.ParquetFile("h.parquet").schema):
        pytest.skip("this pyarrow has no such type")
    assert answer(f"assign h.parquet schools.csv {ROUND}")["value"] == pytest.approx(ON_EARTH)


def test_layers_are_chosen_as_sheets_are(answer, asks):
    for name, frame in ("homes", homes()), ("schools", schools().to_crs(2154)):
        frame.to_file("town.gpkg", layer=name)
        frame.to_file(f"layer_{name}.shp")
    zipped("town.zip", "layer_*")
    for file, start in ("town.gpkg", ""), ("town.zip", "layer_"):
        line = f"assign {file} {file} {ROUND}"
        asks(line, f"{start}homes", f"{start}schools", "--source-sheet")
        found = answer(f"{line} --source-sheet {start}homes --site-sheet {start}Schools")
        assert found["value"] == pytest.approx(ON_EARTH)


def test_a_geopackage_that_is_open_elsewhere_has_its_last_edits(answer):
    homes().to_file("h.gpkg", spatial_index=False)
    with closing(sqlite3.connect("h.gpkg", isolation_level=None)) as editor:
        editor.execute("PRAGMA journal_mode = WAL")
        editor.execute("UPDATE h SET pupils = 1")
        assert answer(f"assign h.gpkg schools.csv {ROUND}")["value"] == pytest.approx(0.03 * KM)


def test_arcs_in_a_geopackage_are_followed(answer, asks):
    ring = struct.pack("<BII10d", 1, 8, 5, 1, 48, 2, 49, 3, 48, 2, 47, 1, 48)
    disk = struct.pack("<BII", 1, 10, 1) + ring
    rows = pa.table({"pupils": [5], "g": [disk]})
    pyogrio.write_arrow(rows, "h.gpkg", geometry_name="g", geometry_type="Unknown", crs="EPSG:4326")
    found = answer(f"assign h.gpkg schools.csv {ROUND}")
    assert found["value"] == pytest.approx(5 * 0.01 * KM, rel=1e-3)
    Path("f.csv").write_text('road,g\n0.5,"CURVEPOLYGON (CIRCULARSTRING (1 48,3 48,1 48))"\n')
    asks("assign f.csv schools.csv", "has arcs")


def test_a_shapefile_may_lack_some_parts_but_not_others(answer, asks):
    line = f"assign h.shp schools.csv {ROUND}"
    homes().to_file("h.shp", encoding="cp1252")
    for suffix in "prj", "cpg":
        Path(f"h.{suffix}").unlink()
    found = answer(line)
    assert (found["value"], found["source_names"][0]) == (pytest.approx(ON_EARTH), "Créteil")
    homes().assign(name=["Тверь", "Омск"]).to_file("h.shp", encoding="cp1251")
    Path("h.cpg").unlink()
    assert answer(f"{line} --encoding cp1251")["source_names"] == ["Тверь", "Омск"]
    Path("h.dbf").rename("h.DBF")
    assert answer(line)["value"] == pytest.approx(ON_EARTH)
    Path("h.DBF").unlink()
    asks(line, "lacks its .dbf")


@pytest.mark.parametrize("name", ["h.gpkg", "h.shp", "h.dbf", "h.zip"])
def test_a_cut_file_is_refused(asks, name):
    main = saved(homes(), name.replace("dbf", "shp"))
    Path(name).write_bytes((data := Path(name).read_bytes())[: len(data) * 2 // 3])
    asks(f"assign {main} schools.csv {ROUND}", main)


def test_a_file_cannot_make_gdal_open_another(asks):
    homes().to_file("h.shp")
    homes().to_file("h.gpkg")
    other = Path("metres.geojson").absolute()
    pointer = f"<OGRVRTDataSource><OGRVRTLayer name='metres'><SrcDataSource>{other}"
    Path("h.shp").write_text(pointer + "</SrcDataSource></OGRVRTLayer></OGRVRTDataSource>")
    zipped("pointer.zip", "h.[sd]*")
    asks(f"assign pointer.zip schools.csv {ROUND}", "no shapefile")
    asks(f"assign h.shp schools.csv {ROUND}", "no rows of numbers")
    with closing(sqlite3.connect("h.gpkg", isolation_level=None)) as database:
        database.execute("PRAGMA writable_schema = ON")
        sql = f"CREATE VIRTUAL TABLE v USING VirtualOGR('{other}')"
        database.execute("INSERT INTO sqlite_master VALUES ('table', 'v', 'v', 0, ?)", [sql])
    asks(f"assign h.gpkg schools.csv {ROUND}", "v is not stored in the file itself")


def test_coordinates_are_not_costs(answer, asks):
    write_points("f.geojson", HOMES, north=[1, 5], south=[9, 3])
    asks("match f.geojson", "Add the other file", "--source-columns")
    assert answer("match f.geojson --source-columns north,south")["value"] == 4


def test_a_property_id_is_kept_beside_the_features_own(answer):
    Path("f.json").write_text(homes().assign(id=["x7", "x9"]).to_json())
    found = answer(f"assign f.json schools.csv {ROUND} --source-names id --out o --keep-columns")
    assert found["source_names"] == ["x7", "x9"]
    assert pd.read_csv("o/source_labels.csv").feature_id.tolist() == [0, 1]


@pytest.mark.parametrize(
    ("properties", "names"),
    [
        ({"element": ["node"] * 3, "id": [7, 8, 9], "name": [*"abc"]}, [*"abc"]),
        (
            {"element": ["node", "node", "way"], "id": [7, 8, 9], "name": ["a", None, None]},
            [*"789"],
        ),
        ({"year": [2020] * 3, "kind": ["shop"] * 3, "street": [*"abc"]}, [*"abc"]),
        ({"name": [*"aab"], "street": [*"xyz"]}, [*"aab"]),
        ({"kind": ["shop"] * 3}, ["shop"] * 3),
    ],
)
def test_the_names_tell_the_rows_apart(answer, properties, names):
    write_points("f.geojson", [(0, 0), (1, 1), (2, 2)], **properties)
    assert answer("match schools.csv f.geojson")["center_names"] == names


def features_of(name, table):
    features = json.loads(Path(name).read_text())["features"]
    return [f["geometry"] for f in features if f["properties"]["table"] == table]


def test_geojson_is_written_in_degrees(answer):
    answer(f"assign metres.geojson schools.csv {FLAT} --out o.geojson")
    lines = [line["coordinates"] for line in features_of("o.geojson", "source_flow")]
    np.testing.assert_allclose(lines, np.stack([HOMES, SCHOOLS[::-1]], axis=1))
    answer("place metres.geojson --sites 1 --weights pupils --out o.geojson")
    assert features_of("o.geojson", "prices")[0]["coordinates"] == pytest.approx([31 / 12, 48])


def test_a_geopackage_has_a_layer_for_each_table_in_the_inputs_system(answer):
    homes().to_crs(2154).assign(Source="x", geom=1, FID_=None).to_parquet("h.parquet")
    for _ in range(2):
        answer(f"assign h.parquet schools.csv {FLAT} --out o.gpkg --keep-columns")
    assert {*gpd.list_layers("o.gpkg").name} == {
        "source_labels",
        "source_flow",
        "prices",
        "centers",
    }
    flows = gpd.read_file("o.gpkg", layer="source_flow")
    assert (flows.crs, flows.source.tolist(), flows.geom[0]) == (2154, ["Créteil", "Évry"], 1)
    np.testing.assert_allclose(flows.length, flows["distance"])
    np.testing.assert_allclose(flows.to_crs(4326).get_coordinates()[::2], HOMES)


@pytest.mark.parametrize("titles", ["x,y", "lon,lat"])
def test_metres_of_no_known_system_are_not_written_as_degrees(answer, asks, titles):
    write_csv("f.csv", [(4e5, 5e6)], titles)
    asks("bracket f.csv f.csv --out o.geojson", "Name NAME.gpkg")
    answer("bracket f.csv f.csv --out o.gpkg")
    written = gpd.read_file("o.gpkg", layer="source_potentials")
    assert written.geometry[0] == Point(4e5, 5e6)
    assert written.crs is None or written.crs.is_engineering
    asks("match o.gpkg schools.csv --sheet source_potentials", "o.gpkg does not say")


@pytest.mark.parametrize(
    ("ends", "line"),
    [
        ([(179, 10), (-177, 14)], [[[179, 10], [180, 11]], [[-180, 11], [-177, 14]]]),
        ([(183, 14), (179, 10)], [[[-177, 14], [-180, 11]], [[180, 11], [179, 10]]]),
        ([(180, 10), (-177, 14)], [[-180, 10], [-177, 14]]),
        ([(177, 10), (-180, 14)], [[177, 10], [180, 14]]),
    ],
)
def test_a_line_is_cut_at_the_antimeridian(answer, ends, line):
    for name, end in zip("ab", ends, strict=True):
        write_csv(f"{name}.csv", [end, (0, 0)], "lon,lat")
    for name in "o.geojson", "o.gpkg":
        answer(f"match a.csv b.csv --cost greatcircle --out {name}")
    assert features_of("o.geojson", "source_flow")[0]["coordinates"] == line
    assert gpd.read_file("o.gpkg", layer="source_flow").geometry[0].length < 6


def test_what_needs_no_conversion_needs_no_extra(answer, without_extra):
    homes().assign(lon=[2, 3], lat=48).to_parquet("both.parquet")
    homes().assign(lon=[2, 3], lat=48).to_csv("both.csv", index=False)
    homes().set_crs(4269, allow_override=True).to_file("nad83.geojson")
    write_points("s.geojson", [mercator(*p) for p in SCHOOLS], "urn:ogc:def:crs:EPSG::3857")
    write_csv("s.csv", [(*p, *mercator(*p)) for p in SCHOOLS], "lon,lat,x,y")
    write_csv("h.csv", [(*mercator(*HOMES[k]), 5 + 2 * k) for k in (0, 1)], "x,y,pupils")
    without_extra()
    for name in "both.parquet", "both.csv", "nad83.geojson":
        found = answer(f"assign {name} schools.geojson {ROUND} --out o.geojson")
        assert found["value"] == pytest.approx(ON_EARTH)
    for names in "metres.geojson s.geojson", "metres.geojson s.csv", "h.csv s.csv":
        assert answer(f"assign {names} {FLAT}")["value"] == pytest.approx(ON_MERCATOR)


def test_the_rest_says_how_to_install_the_extra(asks, without_extra):
    names = [saved(homes([HOLED, PARTS]), name) for name in FORMATS]
    homes().to_csv("h.csv", index=False)
    without_extra()
    lines = [f"{name} schools.csv" for name in [*names, "h.csv", "metres.geojson"]]
    lines += [
        "schools.csv schools.csv --out o.gpkg",
        "metres.geojson metres.geojson --out o.geojson",
    ]
    for line in lines:
        asks(f"match {line}", "pip install 'omtmodel[geo]'")
