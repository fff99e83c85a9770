"""File formats, in and out."""

from quantalloc import Reader, Writer, hookimpl
from quantalloc_plugins.formats import arrays, conferences, documents, fairpyx, preflib, spreadsheets, tables


@hookimpl
def quantalloc_readers() -> list[type[Reader]]:
    return [
        tables.MatrixOrList,
        tables.Matrix,
        tables.List,
        tables.Choices,
        documents.JsonReader,
        arrays.NpyReader,
        arrays.NpzReader,
        preflib.PrefLib,
        fairpyx.Fairpyx,
        conferences.OpenReviewReader,
        conferences.HotCrpReader,
        conferences.EasyChairReader,
        conferences.CmtReader,
    ]


@hookimpl
def quantalloc_writers() -> list[type[Writer]]:
    return [
        documents.JsonWriter,
        spreadsheets.CsvWriter,
        spreadsheets.TsvWriter,
        spreadsheets.XlsxWriter,
        arrays.NpyWriter,
        arrays.NpzWriter,
        conferences.OpenReviewWriter,
        conferences.HotCrpWriter,
        conferences.EasyChairWriter,
        conferences.CmtWriter,
    ]
