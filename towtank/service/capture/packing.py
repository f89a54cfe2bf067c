"""Compresses and indexes a closed recording, in a process that yields to all others."""

from pathlib import Path

from towtank.daq.recording.pack import pack
from towtank.service.processes.parent import Parent, give_way


def serve(parent: Parent, path: Path) -> None:
    """Answers with the cause of a failure, or with no text."""
    give_way(10)
    try:
        pack(path)
    except OSError as error:
        parent.tell(str(error.strerror or error).rstrip("."))
    else:
        parent.tell("")
