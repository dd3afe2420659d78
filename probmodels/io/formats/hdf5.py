"""HDF5 through h5py, and so netCDF-4 and MATLAB's v7.3, which are kinds of it."""

import math
import re
from functools import partial
from typing import Any, BinaryIO

import numpy as np

from probmodels.io.data_table import DataTable
from probmodels.io.formats import channels
from probmodels.io.formats.channels import Channel, as_text
from probmodels.io.formats.request import Request

KIND = "an HDF5 file"
_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_USER_BLOCKS = (0, 512, 1024, 2048, 4096)  # the bytes that may stand before the signature
_MATLAB_NUMBERS = re.compile(r"double|single|logical|u?int\d+")
_BARE_DIMENSION = "This is a netCDF dimension but not a netCDF variable"


def recognises(head: bytes) -> bool:
    return any(head.startswith(_SIGNATURE, at) for at in _USER_BLOCKS)


def read(source: BinaryIO, request: Request) -> DataTable:
    import h5py

    found: list[Channel] = []

    def visit(path: str, node: Any) -> None:
        # Values that are kept in other files are not followed.
        if isinstance(node, h5py.Dataset) and node.shape and not (node.external or node.is_virtual):
            found.extend(_channels(path, node, request))

    kind = "a MATLAB file" if source.read(6) == b"MATLAB" else KIND
    h5py.File(source, "r").visititems(visit)
    return channels.table_of(found, kind, request)


def _text(dataset: Any, *names: str) -> str:
    given = (np.ravel(dataset.attrs[name]) for name in names if name in dataset.attrs)
    return next((as_text(v[0]) for v in given if v.size and isinstance(v[0], str | bytes)), "")


def _channels(path: str, dataset: Any, request: Request) -> list[Channel]:
    (group, _, name), load = path.rpartition("/"), partial(_values, dataset)
    if path.startswith("#") or _text(dataset, "NAME").startswith(_BARE_DIMENSION):
        return []
    if matlab := _text(dataset, "MATLAB_class"):
        numeric = _MATLAB_NUMBERS.fullmatch(matlab) and dataset.dtype.kind in "fiu"
        if not numeric or "MATLAB_empty" in dataset.attrs:
            return []
        return channels.of_array(path, dataset.shape[::-1], lambda: load().T, request)
    if dataset.dtype.names and dataset.ndim == 1:
        fields = [field for field in dataset.dtype.names if dataset.dtype[field].kind in "fiubS"]
        return [Channel(path, field, len(dataset), partial(load, field)) for field in fields]
    if "pandas_type" in dataset.parent.attrs:
        return _of_frame(group, name, dataset)
    if dataset.dtype.kind not in "fiubS":
        return []
    unit = _text(dataset, "units", "unit", "Units", "Unit", "unit_string")
    return channels.of_array(path, dataset.shape, load, request, unit)


def _of_frame(group: str, name: str, dataset: Any) -> list[Channel]:
    """pandas keeps a frame's columns in blocks, with their names beside them."""
    items = dataset.parent.get(name.replace("_values", "_items"))
    if not name.endswith("_values") or items is None or dataset.dtype.kind not in "fiub":
        return []
    return [
        Channel(
            group, as_text(item), len(dataset), partial(lambda i: _values(dataset)[:, i], index)
        )
        for index, item in enumerate(_values(items)[: channels.MAX_COLUMNS])
    ]


def _values(dataset: Any, field: str | None = None) -> Any:
    """With the CF conventions' codes for no reading, scale and offset applied."""
    words = math.ceil(dataset.dtype.itemsize / 8)
    channels.check_size(dataset.name, math.prod(dataset.chunks or ()) * words)
    channels.check_size(dataset.name, math.prod(dataset.shape) * (1 if field else words))
    stored = dataset[field] if field else dataset[()]
    if stored.dtype.kind not in "fiu":
        return stored
    values = stored.astype(float)
    for name in ("_FillValue", "missing_value"):
        if (codes := np.ravel(dataset.attrs.get(name, []))).dtype.kind in "fiu":
            rounded = codes.astype(stored.dtype) if stored.dtype.kind == "f" else codes
            values[np.isin(stored, rounded)] = np.nan
    values *= float(np.ravel(dataset.attrs.get("scale_factor", 1))[0])
    values += float(np.ravel(dataset.attrs.get("add_offset", 0))[0])
    return values
