"""Which format a file has. Its first bytes decide, since names are often wrong."""

import gzip
import io
import re
import zlib

from envysim.errors import InputError
from envysim.tables.delimited import read_delimited
from envysim.tables.grid import Grid
from envysim.tables.options import Options
from envysim.tables.source import refuse_size
from envysim.tables.typed import read_parquet, read_stata

__all__ = ["read_grid"]

_WORKBOOKS = (b"PK\x03\x04", b"PK\x05\x06", b"\xd0\xcf\x11\xe0")
_WORKBOOK_PART = re.compile(rb"(?s)PK[\x01\x03][\x02\x04].{26,42}xl/")  # if the start is damaged
_SAMPLE = 4096
_CHUNK = 2**24
_STATA = re.compile(rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01[\x00\x01]")
_UNREAD = {
    rb"\$FL[23]@": "an SPSS file. In SPSS, use File > Export > CSV Data",
    rb"\x00{12}\xc2\xea\x81\x60|HEADER RECORD\*{7}": "a SAS file. In SAS, use PROC EXPORT",
    rb"RD[XA]\d\n|X\n\x00\x00\x00": "an R data file. In R, use write.csv",
}


def read_grid(data: bytes, where: str, options: Options, usual_sheet: str) -> Grid:
    """The cells of a CSV, TSV, xlsx, xls, Parquet or Stata file, which gzip may have packed."""
    if data.startswith(b"\x1f\x8b"):
        data = _unpacked(data, where)
    if data.startswith(_WORKBOOKS) or _WORKBOOK_PART.search(data[:_SAMPLE] + data[-_SAMPLE:]):
        from envysim.tables.workbook import read_workbook

        return read_workbook(data, where, options, usual_sheet)
    if options.sheet is not None:
        raise InputError(
            f"{where} is not a workbook, so it has no sheets. Remove the sheet option."
        )
    if data.startswith(b"PAR1\x15") or (data.startswith(b"PAR1") and data.endswith(b"PAR1")):
        return read_parquet(data, where)
    if _STATA.match(data):
        return read_stata(data, where)
    for start, what in _UNREAD.items():
        if re.match(start, data):
            raise InputError(
                f"{where} is {what}, since envysim reads CSV, xlsx, Parquet and Stata."
            )
    return read_delimited(data, where, options)


def _unpacked(data: bytes, where: str) -> bytes:
    try:
        with gzip.GzipFile(fileobj=io.BytesIO(data)) as file:
            while file.read(_CHUNK):  # measure before keeping anything
                refuse_size(file.tell(), where, "bytes unpacked")
        return gzip.decompress(data)
    except (OSError, EOFError, zlib.error):
        raise InputError(f"{where} cannot be unpacked: it is damaged or cut short.") from None
