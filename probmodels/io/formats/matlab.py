"""MATLAB's files from v5 to v7, through SciPy. Those of v7.3 are HDF5."""

import io
import math
import struct
import zlib
from collections.abc import Iterator
from typing import Any, BinaryIO

import numpy as np

from probmodels.errors import InputError
from probmodels.io.containers import MAX_BYTES, TOO_LARGE
from probmodels.io.data_table import DataTable
from probmodels.io.formats import channels
from probmodels.io.formats.channels import Channel
from probmodels.io.formats.request import Request

KIND = "a MATLAB file"
_HEADER = 128  # bytes, which end in the version and the byte order
_MATRIX, _COMPRESSED = 14, 15  # types of element, in MathWorks' "MAT-File Format"
_PLAIN = (1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18)  # the types of numbers and text
_SPARSE, _OPAQUE, _OF_VALUES = 5, 17, range(4, 16)  # classes of array
_COMPLEX = 0x800  # among an array's flags


def recognises(head: bytes) -> bool:
    return head[_HEADER - 4 : _HEADER] in (b"\x00\x01IM", b"\x01\x00MI")


def read(source: BinaryIO, request: Request) -> DataTable:
    from scipy.io import loadmat

    if source.seek(0, io.SEEK_END) > MAX_BYTES:
        problem = f"is {KIND} over the limit of {MAX_BYTES / 1e6:g} MB; save it with -v7.3."
        raise InputError("", problem)
    source.seek(0)
    data = source.read()
    _check_sizes(
        memoryview(data)[_HEADER:], "<" if data[_HEADER - 2] == ord("I") else ">", MAX_BYTES
    )
    variables = loadmat(io.BytesIO(data))
    named = [(name, value) for name, value in variables.items() if not name.startswith("__")]
    found = [channel for name, value in named for channel in _channels(name, value, request)]
    if any(type(value).__name__ == "MatlabOpaque" for _, value in named):
        advice = "a table, timetable or other object, which only MATLAB can read; save it with writetable"
        if not found:
            raise InputError("", f"is {KIND} that holds {advice}.")
        request.notes.append(f"Left out {advice}.")
    return channels.table_of(found, KIND, request)


def _elements(data: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    """The type and the content of each."""
    at = 0
    while at + 8 <= len(data):
        kind, size = struct.unpack_from(f"{order}II", data, at)
        if kind >> 16:  # a small element lies within its tag
            yield kind & 0xFFFF, data[at + 4 : at + 8]
            at += 8
            continue
        if at + 8 + size > len(data):
            raise ValueError("an array runs past the end")
        yield kind, data[at + 8 : at + 8 + size]
        at += 8 + size + (0 if kind == _COMPRESSED else -size % 8)


def _check_sizes(data: memoryview, order: str, room: int) -> int:
    """SciPy trusts what an array declares, and can crash on it. Gives the bytes left of `room`."""
    for kind, content in _elements(data, order):
        if kind == _COMPRESSED:
            unpacked = zlib.decompressobj().decompress(content, room + 1)
            if len(unpacked) > room:
                raise InputError("", TOO_LARGE)
            room = _check_sizes(memoryview(unpacked), order, room - len(unpacked))
        elif kind == _MATRIX and len(content):
            _check_array(content, order)
            room = _check_sizes(content, order, room)
        elif kind not in (_MATRIX, *_PLAIN):
            raise ValueError("an element is of no known type")
    return room


def _check_array(content: memoryview, order: str) -> None:
    (_, flags), (_, sides), *parts = _elements(content, order)
    bits = struct.unpack_from(f"{order}I", flags)[0]
    form, is_complex = bits & 0xFF, bool(bits & _COMPLEX)
    if form not in (_SPARSE, _OPAQUE):
        values = math.prod(struct.unpack(f"{order}{len(sides) // 4}I", sides))
        if values > len(content):
            raise ValueError("an array declares more values than it holds")
        channels.check_size("an array", values)
    if form in _OF_VALUES:  # a name and the values, with two lists of indices if it is sparse
        expected = 2 + is_complex + 2 * (form == _SPARSE)
        if len(parts) != expected or any(kind not in _PLAIN for kind, _ in parts):
            raise ValueError("an array's parts do not match its class")


def _channels(path: str, value: Any, request: Request) -> Iterator[Channel]:
    """A struct is a group of its fields, and a cell array one of its cells."""
    if type(value) is not np.ndarray:
        return
    if value.dtype.kind in "fiub":
        yield from channels.of_array(path, value.shape, lambda: value, request)
    elif value.dtype.names and value.size > 1 and (records := list(_records(path, value))):
        yield from records
    elif value.dtype.names:
        for index, item in enumerate(value.ravel("F")[: channels.MAX_COLUMNS], 1):
            group = path if value.size == 1 else f"{path}_{index}"
            for name in value.dtype.names:
                yield from _channels(f"{group}/{name}", item[name], request)
    elif value.dtype.kind == "O":
        for index, item in enumerate(value.ravel("F")[: channels.MAX_COLUMNS], 1):
            yield from _channels(f"{path}_{index}", item, request)


def _records(path: str, structs: Any) -> Iterator[Channel]:
    """A struct array with at most one value in each field is a table, with a row for each struct."""
    fields = {name: structs[name].ravel("F") for name in structs.dtype.names}
    if all(np.size(cell) <= 1 for cells in fields.values() for cell in cells):
        for name, cells in fields.items():
            column = np.array([cell.item() if cell.size else None for cell in cells], object)
            yield Channel(path, name, len(column), column.copy)
