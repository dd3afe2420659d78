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
_CELL, _STRUCT, _OBJECT, _SPARSE, _OPAQUE = 1, 2, 3, 5, 17  # classes of array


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


def _check_sizes(elements: memoryview, order: str, room: int) -> int:
    """Refuse an array that declares more than it holds, or too much; give the room that is left."""
    at = 0
    while at + 8 <= len(elements):
        kind, size = struct.unpack_from(f"{order}II", elements, at)
        size = 0 if kind >> 16 else size  # a small element lies within its tag
        content = elements[at + 8 : at + 8 + size]
        if len(content) < size:
            raise ValueError("an array runs past the end")
        at += 8 + size + (0 if kind == _COMPRESSED else -size % 8)
        if kind == _COMPRESSED:
            unpacked = zlib.decompressobj().decompress(content, room + 1)
            if len(unpacked) > room:
                raise InputError("", TOO_LARGE)
            room = _check_sizes(memoryview(unpacked), order, room - len(unpacked))
        elif kind == _MATRIX and size:
            form = struct.unpack_from(f"{order}I", content, 8)[0] & 0xFF
            if form not in (_SPARSE, _OPAQUE):
                rank = struct.unpack_from(f"{order}I", content, 20)[0] // 4
                values = math.prod(struct.unpack_from(f"{order}{rank}I", content, 24))
                if values > size:
                    raise ValueError("an array declares more values than it holds")
                channels.check_size("an array", values)
            if form in (_CELL, _STRUCT, _OBJECT):
                room = _check_sizes(content, order, room)
    return room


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
