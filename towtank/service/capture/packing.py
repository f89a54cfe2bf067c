"""Compresses and indexes a closed recording, in a process that yields to all others."""

import _thread
import threading
from pathlib import Path
from typing import NamedTuple

from towtank.common.errors import InputError
from towtank.daq.recording.pack import pack
from towtank.daq.recording.reader import Recording
from towtank.service.processes.parent import BEAT, Parent, give_way


class Packed(NamedTuple):
    failure: str | None = None
    whole: bool = True
    """Whether the recording, compressed or not, still reads to its end."""


def serve(parent: Parent, path: Path) -> None:
    def stop_with_parent() -> None:
        while not parent.gone:
            parent.pipe.receive(BEAT)
        _thread.interrupt_main()  # so that the draft is removed

    give_way(10)
    threading.Thread(target=stop_with_parent, daemon=True).start()
    try:
        pack(path)
    except OSError as error:
        if not parent.gone:
            parent.tell(Packed(str(error.strerror or error).rstrip("."), _is_whole(path)))
    else:
        parent.tell(Packed())


def _is_whole(path: Path) -> bool:
    try:
        recording = Recording(path)
        recording.events()
    except (InputError, OSError):
        return False
    return not recording.warnings
