"""Reading the user's files of points, costs and limits, and writing results as tables or JSON.

Reading takes two steps. First a file of any format becomes a `table.FileTable`: columns of cells
that remember their line numbers. `read` does this for a file that is loaded into memory, and
`stores` for data that stays on disk for Dask. Then `columns` decides what the columns mean, and
`points`, `matrix`, `pairs` or `limit_table` reads them, without knowing the format.

A table from `geojson`, `gdal` or `binary` may have a place or a shape in each row. Before its
columns are chosen, `locating` gives each shape a point and brings all files into one of `systems`.

`write` saves a result's tables as CSV files or a workbook, and `write_map` as features.
`result_json` makes the object that `--json` prints.

To add a file format:

1. Write a function that takes the path and the file's bytes and returns a `FileTable`, as
   `binary.read_npy` does. Keep each column as an Arrow array of its own type, and raise
   `InputError` for a damaged file. If it needs another package, load that with `import_optional`
   and name it in an extra in `pyproject.toml`. It may also take the user's `Dialect`.
2. Call it from `read.read_table`, which recognises a format by the file's first bytes and never by
   its suffix. A zip file without a shapefile is taken for a workbook, so test before that. A text
   format without a signature is tested for after decoding, beside Beasley's. Every command then
   accepts the format wherever it takes points or costs.

A format that is too large for memory goes in `stores` instead, whose docstring gives the steps.
"""

__all__ = [
    "columns",
    "cost_table",
    "header",
    "limit_table",
    "long_form",
    "matrix",
    "pairs",
    "points",
    "read",
    "result_json",
    "shapes",
    "stores",
    "systems",
    "table",
    "write",
    "write_map",
]
