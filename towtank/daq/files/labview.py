"""LabVIEW's `.lvm` and `.tdms`."""

import logging
from pathlib import Path
from typing import Any

import numpy as np

from towtank.common.text import read_text
from towtank.daq.files.names import split_unit
from towtank.daq.files.table import MAX_BYTES, Column, Table, check_extent


def read_lvm(path: Path) -> Table:
    import lvm_read

    content = lvm_read.read_str(read_text(path, MAX_BYTES))  # `read` would leave a pickle behind
    first = content[0]
    values = np.concatenate([content[k]["data"] for k in range(content["Segments"])])
    # Units and steps are listed from the second column on, even where the first is left out.
    shift = 0 if content.get("X_Columns") == "No" else 1

    def listed(key: str, column: int) -> Any:
        entries = first.get(key, [])
        return entries[column - shift] if 0 <= column - shift < len(entries) else None

    columns = []
    for k, heading in enumerate(first["Channel names"][: values.shape[1]]):
        repeated = heading == "X_Value" and k and np.array_equal(values[:, k], values[:, 0])
        if heading != "Comment" and not repeated:
            name, unit = split_unit(heading)
            step = listed("Delta_X", k)
            rate = 1 / step if step and step > 0 else None
            columns.append(Column(name, values[:, k], listed("Y_Unit_Label", k) or unit, rate))
    return Table(columns)


def read_tdms(path: Path) -> Table:
    import nptdms

    nptdms.log.log_manager.set_level(logging.ERROR)
    columns = []
    with nptdms.TdmsFile.open(path) as file:
        channels = [channel for group in file.groups() for channel in group.channels()]
        check_extent(path, len(channels), sum(map(len, channels)))
        names = [channel.name for channel in channels]
        for channel in channels:
            values, clock = channel[:], channel.dtype.kind == "M"
            if clock and len(values):
                values = (values - values[0]) / np.timedelta64(1, "s")
            if values.dtype.kind not in "fiu":
                continue
            name, unit = split_unit(channel.name)
            if names.count(channel.name) > 1:
                name = f"{channel.group_name}/{name}"
            step = channel.properties.get("wf_increment")
            unit = str(channel.properties.get("unit_string") or unit)
            columns.append(
                Column(name, values.astype(float), unit, 1 / step if step else None, clock)
            )
        cut = file.file_status.incomplete_final_segment
    return Table(columns, ["The file was cut short, and is read up to there."] if cut else [])
