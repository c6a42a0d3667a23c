"""Tells a file's format by its first bytes, so that a refusal can name it."""

import io
import re
import zipfile
import zlib
from contextlib import suppress

from suffice._errors import UnreadableError

_EXPORT = "export its table as CSV or xlsx"
_FROM_R = ("R data", "in R, load it and save the table with write.csv")
_PACKED = "unpack it first, or if it is R data, save the table with write.csv"
_BINARY = (
    (rb"TDS[mh]", "a TDMS file", "export the channel as CSV, from LabVIEW, DIAdem or npTDMS"),
    (rb"RD[XAB]\d\n|[XB]\n\0\0\0[\2\3]", *_FROM_R),
    (rb"\x1f\x8b", "a gzip archive", "unpack it first"),
    (rb"BZh\d1AY", "a bzip2 archive", _PACKED),
    (rb"\xfd7zXZ", "an xz archive", _PACKED),
    (rb"7z\xbc\xaf|Rar!\x1a", "an archive", "unpack it first"),
    (
        rb"%PDF-",
        "a PDF document",
        "export the readings as CSV or xlsx from the program that made it",
    ),
    (rb"\$FL[23]", "an SPSS file", _EXPORT),
    (rb"<stata_dta>", "a Stata file", _EXPORT),
    (rb"\0{12}\xc2\xea\x81\x60|HEADER RECORD\*{7}", "a SAS file", _EXPORT),
    (rb"MATLAB \d\.\d MAT", "a MATLAB file", "save the table with writetable, as CSV"),
    (rb"\x89HDF", "an HDF5 file", _EXPORT),
    (rb"PAR1\x15", "a Parquet file", _EXPORT),
    (rb"ARROW1\0", "an Arrow file", _EXPORT),
    (rb"\x93NUMPY", "a NumPy array", "pass the array to suffice.analyze, or save it as CSV"),
    (rb"SQLite format 3", "a SQLite database", _EXPORT),
    (rb"\x89PNG|\xff\xd8\xff|GIF8[79]a", "a picture", "give the readings as CSV or xlsx"),
)
_TEXT = (
    (r"(?i)(<\?xml[^>]*>\s*)?<(!doctype html|html|table)", "an HTML page", _EXPORT),
    (r"(?s)<\?xml.*urn:schemas-microsoft-com:office:spreadsheet", "Excel's XML", "save it as xlsx"),
    (r"(<\?xml[^>]*>\s*)?<testsuite", "JUnit XML", "give a CSV with the columns serial and passed"),
    (r"<\?xml|<!--|<[A-Za-z][\w:.-]*(\s[^<>]*)?>\s*<", "XML", _EXPORT),
    (r"\{\\rtf", "an RTF document", _EXPORT),
    (r'\{\s*"|\[\s*[{\[]|\[[\d\s.,-]+\]\s*$', "JSON", f"{_EXPORT}. Only an import takes OpenHTF's"),
)
_ZIPPED = (
    ("xl/workbook.bin", "an xlsb workbook", "save it as xlsx"),
    ("word/document.xml", "a Word document", "paste its table into a spreadsheet"),
    ("ppt/presentation.xml", "a PowerPoint file", "paste its table into a spreadsheet"),
    ("Index/Document.iwa", "a Numbers or Pages file", _EXPORT),
)
_OF_DOCUMENTS = {"[Content_Types].xml", "content.xml", *(name for name, _, _ in _ZIPPED)}


def _refusal(name: str, cure: str) -> UnreadableError:
    return UnreadableError(f"this is {name}, which is not read as a table; {cure}")


def _members(data: bytes) -> list[str]:
    with suppress(zipfile.BadZipFile, ValueError, NotImplementedError):
        if data.startswith(b"PK\x03\x04"):
            return zipfile.ZipFile(io.BytesIO(data)).namelist()
    return []


def is_archive(data: bytes) -> bool:
    """A zip of files, and not a document that is zipped inside."""
    members = _members(data)
    return bool(members) and not _OF_DOCUMENTS.intersection(members)


def is_workbook(data: bytes) -> bool:
    """Raises for a binary format that is not read."""
    if data.startswith(b"\x1f\x8b"):
        with suppress(zlib.error):
            if re.match(_BINARY[1][0], zlib.decompressobj(wbits=31).decompress(data[:4096], 16)):
                raise _refusal(*_FROM_R)
    for pattern, name, cure in _BINARY:
        if re.match(pattern, data):
            raise _refusal(name, cure)
    members = _members(data)
    for member, name, cure in _ZIPPED:
        if member in members:
            raise _refusal(name, cure)
    return data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


def check_is_table(text: str) -> None:
    for pattern, name, cure in _TEXT:
        if re.match(pattern, text[:2000].lstrip()):
            raise _refusal(name, cure)


def check_is_text(data: bytes) -> None:
    """Of bytes that are no UTF-16 or UTF-32."""
    head = data[:2000].rstrip(b"\0")
    if len(re.findall(rb"[\0-\x08\x0e-\x19]", head)) > max(len(head) // 50, 1):
        raise _refusal("a binary file of an unknown format", _EXPORT)
