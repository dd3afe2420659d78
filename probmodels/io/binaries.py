"""What a file is, when it is no table that can be read, and what to do about it."""

import io
import re
import zipfile

from probmodels.errors import InputError

_EXPORT = "export the table as CSV or xlsx"
_COPY = "copy its table into a spreadsheet"
_UNPACK = "unpack it, and give the table inside"
_CONVERT = "convert it to TOA5 with CardConvert"
_UNKNOWN = "is not a table of text, but a binary file of an unknown kind; save it as CSV or xlsx."
_SNIFFED_BYTES = 4096
_WIDE_ENCODINGS = ("utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be")
_CONTROL = re.compile("[\x00-\x08\x0e-\x19\ufffd]")
_CONTROL_SHARE = 0.01  # text has next to none
_LATIN_SHARE = 0.1  # even a table in Chinese has this share of digits and delimiters
_SIGNATURES = (
    (rb"%PDF-\d", "a PDF document", _COPY),
    (rb"\x89PNG\r\n|\xff\xd8\xff|GIF8[79]a|II\*\x00|MM\x00\*|BM.{4}\x00{4}|RIFF.{4}WEBP",
     "an image", "give the table of numbers that it shows"),
    (rb"RIFF.{4}WAVE", "a WAV recording", _EXPORT),
    (rb"\{\\rtf", "an RTF document", _COPY),
    (rb"SQLite format 3\x00", "an SQLite database", _EXPORT),
    (rb"\x00\x01\x00\x00Standard (Jet|ACE)", "an Access database", _EXPORT),
    (rb'"TOB[123]",', "a Campbell binary table (TOB1, TOB2 or TOB3)", _CONVERT),
    (rb"TDSh", "the index of an NI TDMS file", "give the .tdms file beside it"),
    (rb"\|CF,\d+,\d+,", "an imc FAMOS file", _EXPORT),
    (rb"(MDF {5}|UnFinMF )\d\.", "an ASAM MDF file", _EXPORT),
    (rb"MATLAB \d\.\d MAT-file", "a MATLAB file that is damaged or cut short", "save it again"),
    (rb"CDF[\x01\x02\x05]", "a classic netCDF file", "save it as netCDF-4 or CSV"),
    (rb"ARROW1\x00|FEA1\x00", "an Arrow (Feather) file", "save it as Parquet or CSV"),
    (rb"\x93NUMPY", "a NumPy array", "pass numpy.load's array in Python, or save it as CSV"),
    (rb"\x80[\x04\x05]\x95|\x80[\x02\x03][c\]}(]", "a Python pickle", _EXPORT),
    (rb"AC10\d\d\x00", "an AutoCAD drawing", _EXPORT),
    (rb"\x7fELF|MZ.\x00", "a program", "give a table"),
    (rb"7z\xbc\xaf\x27\x1c", "a 7-Zip archive", _UNPACK),
    (rb"Rar!\x1a\x07", "a RAR archive", _UNPACK),
    (rb"BZh\d1AY&SY", "a bzip2 archive", _UNPACK),
    (rb"\xfd7zXZ\x00", "an xz archive", _UNPACK),
    (rb"\x28\xb5\x2f\xfd", "a Zstandard archive", _UNPACK),
    (rb".{257}ustar[\x00 ][0 ]", "a tar archive", _UNPACK),
    (rb"PK\x05\x06", "an empty zip", "give a table"),
    (rb"PK\x03\x04", "a zip inside another archive", "unpack the outer one"),
    (rb"\x1f\x8b", "a gzip inside another archive", "unpack the outer one"),
)  # fmt: skip
_ZIPPED = {
    "word/document.xml": "a Word document",
    "ppt/presentation.xml": "a PowerPoint presentation",
    "Index/Document.iwa": "an Apple Numbers or Pages document",
}
_COMPOUND = {"WordDocument": "a Word document", "PowerPoint Document": "a PowerPoint presentation"}


def refuse_document(data: bytes) -> None:
    """A document comes in the same containers as a workbook does."""
    found = []
    if data.startswith(b"PK\x03\x04") and zipfile.is_zipfile(file := io.BytesIO(data)):
        found = [_ZIPPED[name] for name in zipfile.ZipFile(file).namelist() if name in _ZIPPED]
        found += ["an OpenDocument text"] * (b"opendocument.text" in data[:100])
    elif data.startswith(b"\xd0\xcf\x11\xe0") and "Workbook\0".encode("utf-16-le") not in data:
        found = [kind for name, kind in _COMPOUND.items() if name.encode("utf-16-le") in data]
    if found:
        raise InputError("", f"is {found[0]}, not a table; {_COPY}.")


def refuse_known(data: bytes) -> None:
    for signature, kind, fix in _SIGNATURES:
        if re.match(signature, data, re.S):
            raise InputError("", f"is {kind}, which is not read as a table; {fix}.")


def refuse_unknown(data: bytes) -> None:
    """Before decoding, since zero bytes can pass for UTF-16 and no encoding would help."""
    head = data[:_SNIFFED_BYTES]
    if b"\0" not in head or head.startswith((b"\xff\xfe", b"\xfe\xff")):
        return
    texts = [head.decode(form, "replace") for form in _WIDE_ENCODINGS]
    texts.append(re.sub(rb"\x00+", b"\x00", head).decode("latin-1"))  # text with a damaged stretch

    def is_text(text: str) -> bool:
        latin = len(text.encode("latin-1", "ignore")) >= _LATIN_SHARE * len(text)
        return latin and len(_CONTROL.findall(text)) <= _CONTROL_SHARE * len(text) + 1

    if not any(map(is_text, texts)):
        raise InputError("", _UNKNOWN)
