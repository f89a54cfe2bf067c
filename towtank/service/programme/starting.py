"""Gives a run its programme: a file's, or the rig's own."""

from dataclasses import replace
from pathlib import Path

from towtank.common.errors import InputError
from towtank.config.rig import Rig
from towtank.service.options import Options
from towtank.service.programme.agenda import prepare


def with_programme(rig: Rig, options: Options, file: Path | None, *, afresh: bool) -> Options:
    own = rig.carriage.programme if rig.carriage else []
    rows = [("carriage.programme", row) for row in own]
    if file is not None:
        from towtank.daq.programme import read_programme

        rows = read_programme(file)
    if not rows and not (rig.drives_carriage and rig.instruments):
        if afresh:
            raise InputError("--afresh needs --programme FILE.")
        return options
    out = options.out
    if out is not None and out.exists() and not out.is_file():
        raise InputError(f"--out {out}: name a file. A programme's recordings go beside it.")
    folder = out.parent if out else options.folder
    name = file.stem if file else None
    agenda = prepare(rig, rows, name, folder, home=options.folder, afresh=afresh)
    if agenda.is_resumed and out is not None and out.exists():
        out = None  # it is the first recording of the run that was interrupted
    return replace(options, agenda=agenda, out=out, folder=folder)
