"""Reading a layer of a GeoPackage or a shapefile, with GDAL.

GDAL chooses its driver by a file's content, and some drivers open URLs or other files. So it gets
only a private copy under a name of ours, whose first bytes are those of one of these two formats.
"""

import io
import struct
import tempfile
import zipfile
from collections.abc import Callable, Mapping, Sequence
from contextlib import closing
from functools import partial
from pathlib import Path, PurePath

import pyarrow as pa

from omtmodel.errors import InputError
from omtmodel.io.binary import refuse_large, refusing_damage
from omtmodel.io.systems import system_of
from omtmodel.io.table import Dialect, FileTable, as_cells
from omtmodel.runtime.extras import import_optional
from omtmodel.runtime.names import casefolded

_SQLITE, _SHAPEFILE, _ZIP = b"SQLite format 3\0", b"\0\0\x27\x0a", b"PK\x03\x04"
_PARTS = ".shp", ".shx", ".dbf", ".prj", ".cpg"


def read_layer(path: Path, data: bytes, dialect: Dialect) -> FileTable | None:
    """The layer that the dialect's sheet names, or the only one. None for any other format."""
    if not data.startswith((_SQLITE, _SHAPEFILE, _ZIP)):
        return None
    with refusing_damage(path):
        if data.startswith(_SQLITE):
            parts = _geopackage(path, data)
        elif data.startswith(_SHAPEFILE):
            beside = {PurePath(file): file.read_bytes for file in path.parent.iterdir()}
            parts = _shapefile(path, path, beside)
        elif not (parts := _zipped_shapefile(path, data, dialect)):
            return None
        with tempfile.TemporaryDirectory() as folder:
            for suffix, content in parts.items():
                Path(folder, f"layer{suffix}").write_bytes(content)
            return _read_copy(path, Path(folder, f"layer{next(iter(parts))}"), dialect)


def _geopackage(path: Path, data: bytes) -> dict[str, bytes]:
    """A GeoPackage by its suffix, with the log that holds its last edits while QGIS has it open."""
    if not data[68:72].startswith(b"GP"):
        raise InputError(f"{path} is a database, but no GeoPackage. Export it as one, or as CSV.")
    log = Path(f"{path.resolve()}-wal")
    return {".gpkg": data} | ({".gpkg-wal": log.read_bytes()} if log.is_file() else {})


def _zipped_shapefile(path: Path, data: bytes, dialect: Dialect) -> dict[str, bytes]:
    """The parts of a shapefile in an archive, by their suffixes. Empty if it holds none."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        members = {PurePath(name): partial(archive.read, name) for name in archive.namelist()}
        mains = [m for m in members if m.suffix.lower() == ".shp" and not m.name.startswith("._")]
        if not mains:
            return {}
        refuse_large(path, sum(entry.file_size for entry in archive.infolist()), len(data))
        layers = {main.stem: main for main in mains}
        if len(layers) < len(mains):
            layers = {main.with_suffix("").as_posix(): main for main in mains}
        return _shapefile(path, layers[_chosen(path, list(layers), dialect)], members)


def _shapefile(
    path: Path, main: PurePath, files: Mapping[PurePath, Callable[[], bytes]]
) -> dict[str, bytes]:
    """Those of the files that make up the `main` one's shapefile, by their suffixes."""
    own = {f.suffix.lower(): files[f] for f in files if f.with_suffix("") == main.with_suffix("")}
    parts = {s: own[s]() for s in _PARTS if s in own}
    for suffix in (s for s in _PARTS[:3] if s not in parts):
        raise InputError(f"{path} lacks its {suffix} file. Keep a shapefile's parts together.")
    if not parts[".shp"].startswith(_SHAPEFILE):
        raise ValueError("it is no shapefile")
    # GDAL would stop without a word where the shortest part ends.
    count, start, width = struct.unpack_from("<IHH", parts[".dbf"], 4)
    sizes = {".shx": 100 + 8 * count, ".dbf": start + count * width}
    sizes[".shp"] = 2 * struct.unpack_from(">I", parts[".shp"], 24)[0]
    if any(len(parts[s]) < sizes[s] for s in sizes) or len(parts[".shx"]) >= sizes[".shx"] + 8:
        raise ValueError("its parts are cut short, or differ in their numbers of rows")
    return parts


def _read_copy(path: Path, copy: Path, dialect: Dialect) -> FileTable:
    """The layer in our copy of the file at `path`."""
    pyogrio = import_optional("pyogrio", "geo", path)
    name, is_package = None, copy.suffix == ".gpkg"
    if is_package:
        _check_database(path, copy)
        layers = dict(pyogrio.list_layers(copy).tolist())
        name = _chosen(path, list(layers), dialect, [n for n, kind in layers.items() if kind])
    encoding = None if is_package else dialect.encoding
    about, rows = pyogrio.read_arrow(copy, name, encoding, return_fids=is_package)
    if not rows.num_rows:
        raise InputError(f"{path} has no rows. Add the data.")
    header, columns, notes = rows.column_names, rows.columns, []
    if is_package:  # Its own numbers of the rows go last, so that they do not become the names.
        header, columns = [*header[1:], header[0]], [*columns[1:], columns[0]]
    try:
        rows.validate(full=True)
    except pa.ArrowInvalid:
        if is_package or encoding:
            raise
        columns = pyogrio.read_arrow(copy, encoding="cp1252")[1].columns
        notes.append(f"{path} was read as cp1252. If names look wrong, pass --encoding.")
    of_shapes = (
        header.index(about["geometry_name"] or "wkb_geometry") if about["geometry_type"] else None
    )
    if is_package and of_shapes is not None:  # Only this reader turns arcs into straight segments.
        columns[of_shapes] = pa.array(pyogrio.raw.read(copy, name, columns=[])[2], pa.binary())
    return FileTable(
        path,
        ["geometry" if title == "wkb_geometry" else title for title in header],
        list(map(as_cells, columns)),
        range(1, rows.num_rows + 1),
        dialect.decimal,
        notes=tuple(notes),
        shape_column=of_shapes,
        system=system_of(about["crs"]),
    )


def _check_database(path: Path, copy: Path) -> None:
    """Raise an error if it is damaged, or has a table or a view that needs more than SQLite.

    GDAL adds modules and functions to SQLite, and some of them read other sources of data.
    """
    import sqlite3  # Some builds of Python lack it.

    with closing(sqlite3.connect(copy)) as database:
        listed = "SELECT name FROM sqlite_master WHERE lower(type) IN ('table', 'view')"
        for (name,) in database.execute(listed).fetchall():
            try:
                database.execute('EXPLAIN SELECT * FROM "{}"'.format(name.replace('"', '""')))
            except sqlite3.OperationalError as error:
                raise InputError(
                    f"{path}: {name} is not stored in the file itself ({error}). Export the layer "
                    "that you need to a GeoPackage of its own."
                ) from None
        if (fault := database.execute("PRAGMA quick_check(1)").fetchone()[0]) != "ok":
            raise ValueError(fault)


def _chosen(path: Path, names: Sequence[str], dialect: Dialect, likely: Sequence[str] = ()) -> str:
    """The layer that the user named, or else the only likely one."""
    named = [name for name in names if casefolded(name) == casefolded(dialect.sheet or "")]
    if len(found := named or likely or names) != 1:
        raise InputError(
            f"{path} has the layers {', '.join(found) or '(none)'}. "
            f"Choose one with {dialect.sheet_option}."
        )
    return found[0]
