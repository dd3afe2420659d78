"""National Instruments' TDMS, through npTDMS, which also applies the channels' scales."""

import os
import struct
from functools import partial
from typing import Any, BinaryIO

import numpy as np

from probmodels.errors import InputError
from probmodels.io.data_table import DataTable
from probmodels.io.formats import channels
from probmodels.io.formats.channels import Channel
from probmodels.io.formats.request import Request

KIND = "an NI TDMS file"
_LEAD_IN = 28  # bytes before each segment: tag, flags, version, its length and its metadata's
_BIG_ENDIAN = 1 << 6


def recognises(head: bytes) -> bool:
    return head.startswith(b"TDSm")


def read(source: BinaryIO, request: Request) -> DataTable:
    library = channels.library("nptdms", KIND)
    size = source.seek(0, os.SEEK_END)
    if _is_cut_short(source, size):
        request.notes.append("The file's last segment is cut short; it was read as far as it goes.")
    source.seek(0)
    file = library.TdmsFile.open(source)
    found = [_channel(each, size) for group in file.groups() for each in group.channels()]
    if not any(channel.length for channel in found):
        raise InputError(
            "", f"starts as {KIND}, but holds no channel with data; copy or record it again."
        )
    return channels.table_of([channel for channel in found if channel.length], KIND, request)


def _is_cut_short(source: BinaryIO, size: int) -> bool:
    """As when a logger loses power."""
    at = 0
    while at + _LEAD_IN <= size:
        source.seek(at)
        lead_in = source.read(_LEAD_IN)
        order = ">" if lead_in[4] & _BIG_ENDIAN else "<"
        at += _LEAD_IN + struct.unpack_from(f"{order}Q", lead_in, 12)[0]
    return at != size


def _channel(channel: Any, size: int) -> Channel:
    if len(channel) > 8 * size:  # nothing is compressed, and a value takes a bit at least
        raise ValueError(f"{channel.name!r} declares more values than the file holds")
    about = channel.properties
    unit = str(about.get("unit_string") or about.get("NI_UnitDescription") or "")
    timed = "wf_increment" in about and about.get("wf_xunit_string", "s") in ("s", "")
    clock = (
        (float(about.get("wf_start_offset", 0)), float(about["wf_increment"])) if timed else None
    )
    load = partial(channel.__getitem__, slice(None))
    start, started = about.get("wf_start_time"), 0.0
    if isinstance(start, np.datetime64):  # LabVIEW's own epoch, 1904, means that it was not set
        started = max(float((start - np.datetime64(0, "s")) / np.timedelta64(1, "s")), 0.0)
    group, name = channel.group_name, channel.name
    return Channel(group, name, len(channel), load, unit, clock=clock, started=started)
