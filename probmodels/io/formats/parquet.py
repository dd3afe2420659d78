"""Apache Parquet, through pyarrow."""

from functools import partial
from typing import Any, BinaryIO

import numpy as np

from probmodels.errors import InputError
from probmodels.io.containers import MAX_BYTES, TOO_LARGE
from probmodels.io.data_table import DataTable
from probmodels.io.formats import channels
from probmodels.io.formats.channels import Channel, as_text
from probmodels.io.formats.request import Request

KIND = "a Parquet file"
_PANDAS_INDEX = "__index_level_"  # row labels, which are no readings unless they are times


def recognises(head: bytes) -> bool:
    return head.startswith(b"PAR1\x15")  # the byte starts a page or the footer, and no heading


def read(source: BinaryIO, request: Request) -> DataTable:
    arrow = channels.library("pyarrow", KIND)
    file = channels.library("pyarrow.parquet", KIND).ParquetFile(source, pre_buffer=False)
    groups = [file.metadata.row_group(i) for i in range(file.num_row_groups)]
    length, found = sum(group.num_rows for group in groups), []
    # Not column by column: pyarrow aborts the process on a damaged column's description.
    if sum(group.total_byte_size for group in groups) > MAX_BYTES * file.metadata.num_columns:
        raise InputError("", TOO_LARGE)
    for field in file.schema_arrow:
        labels, timed = field.name.startswith(_PANDAS_INDEX), arrow.types.is_timestamp(field.type)
        if arrow.types.is_nested(field.type):
            request.notes.append(f"Left out {field.name!r}, whose cells hold several values each.")
        elif timed or not labels:
            about = field.metadata or {}
            unit = as_text(about.get(b"unit") or about.get(b"units") or b"")
            load = partial(_values, arrow, file, field.name)
            found.append(Channel("", "Time" if labels else field.name, length, load, unit))
    return channels.table_of(found, KIND, request)


def _values(arrow: Any, file: Any, name: str) -> Any:
    column = file.read([name], use_threads=False).column(name)
    kind = column.type.value_type if arrow.types.is_dictionary(column.type) else column.type
    if arrow.types.is_decimal(kind) or arrow.types.is_boolean(kind):
        kind = arrow.float64()
    elif arrow.types.is_duration(kind):
        return column.to_numpy() / np.timedelta64(1, "s")
    return column.cast(kind).to_numpy()
