"""A run's recordings: starts the next, watches the disk, and has the closed ones packed."""

import sys
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from towtank.common.encoding import to_json
from towtank.daq.recording.disk import File
from towtank.daq.recording.writer import Recorder
from towtank.service.capture.packing import Packed
from towtank.service.journal import Journal
from towtank.service.world import Alive, Ended, World

_RESERVE, _NOTICE = 100e6, 1800.0  # bytes, and s of recording beyond them, that count as low space
_MEASURED = 5.0  # s of recording that show its rate


class Archive:
    def __init__(self, world: World, journal: Journal, name: str, pace: float) -> None:
        """`pace` is that at which the bytes arrive."""
        self._world, self._journal, self._name, self._pace = world, journal, name, pace
        self.home = Path.cwd()
        self._epoch = 0
        """ns at which the first file was made. All count their times from it."""
        self._files: list[Recorder] = []
        self._unsettled: list[Recorder] = []
        self._told: dict[Recorder, str | None] = {}
        self._since = 0.0
        self._told_of_space = False
        self.failure: str | None = None
        """The latest thing that went wrong with any of them."""
        self.packing = 0

    @property
    def paths(self) -> list[Path]:
        return [path for each in self._files if (path := each.rescued or each.path)]

    @property
    def closing(self) -> bool:
        """Some file is still being written, and the disk answers."""
        return any(not each.hanging for each in self._unsettled)

    def open(
        self,
        rig: dict[str, Any],
        where: Path,
        overwrite: bool | None = None,
        part: str | None = None,
    ) -> Recorder:
        """Begin to make a file. With `overwrite` None, `where` is the folder for a fresh name,
        which has any `part` after the rig's."""
        disk, code = self._world.disk, sys.getfilesystemencoding()
        name = self._name.encode(code, "replace").decode(code).replace("?", "-")
        name += f"-{part}" if part else ""

        def create() -> File:
            if overwrite is None:
                return disk.create_in(self.home / where if self._files else where, name)
            return disk.create(where, overwrite)

        if not self._files:
            self._epoch = time.time_ns()
        header = {
            "run": self._journal.run,
            "started": time.strftime("%Y-%m-%dT%H:%M:%S%z"),
            "pace": repr(self._pace),
            "rig": to_json(rig).decode(),
        }
        return Recorder(disk, create, header, self._epoch)

    def when_open(
        self, recorder: Recorder, then: Callable[[str | None], None], *, patient: bool = False
    ) -> None:
        """`then` is given the cause if the file cannot be made."""
        recorder.check(self._world.now())
        if recorder.error or (recorder.hanging and not patient):
            recorder.close(discard=True)
            then(recorder.error or "the disk does not answer")
        elif recorder.path is not None:
            then(None)
        else:
            again = partial(self.when_open, recorder, then, patient=patient)
            self._world.call_at(self._world.now() + 0.005, again)

    def use(self, recorder: Recorder) -> None:
        self._files.append(recorder)
        self._unsettled.append(recorder)
        self._since, self._told_of_space = self._journal.clock(), False
        self._journal.start_recording(recorder)

    def close(self, reason: str, *, continued: bool) -> None:
        """`continued` says that the samples go on, so that a replay must not flush them."""
        recorder = self._files[-1]
        recorder.event(self._journal.clock(), "ended", {"reason": reason, "continued": continued})
        recorder.close()

    def check(self) -> None:
        """A few times a second."""
        for recorder in self._unsettled[:]:
            closed = recorder.closed
            recorder.check(self._world.now())
            trouble, told = _trouble(recorder), self._told.get(recorder)
            if trouble and trouble != told:
                self.failure = trouble
                self._journal.warn(trouble)
            elif told and not trouble:
                self.failure = f"The recording {recorder.path} goes on again. Nothing is lost."
                self._journal.warn(self.failure)
            self._told[recorder] = trouble
            if closed:
                self._unsettled.remove(recorder)
                if recorder.is_regular and not (recorder.error or recorder.lost):
                    self._pack(recorder)
        if self._files:
            self._check_space(self._files[-1])

    def health(self) -> dict[str, Any] | None:
        if not self._files:
            return None
        recorder = self._files[-1]
        return {
            "path": str(recorder.path),
            "bytes": recorder.size,
            "dropped": recorder.dropped,
            "failure": _trouble(recorder),
            "free": recorder.free,
        }

    def _check_space(self, recorder: Recorder) -> None:
        if recorder.free is None or self._told_of_space or recorder.in_trouble:
            return
        rate = recorder.size / max(self._journal.clock() - self._since, _MEASURED)
        if recorder.free < _RESERVE + _NOTICE * rate:
            self._told_of_space = True
            self._journal.warn(
                f"The disk under {recorder.path} has only {recorder.free / 1e6:.0f} MB free. "
                "Make room before it fills."
            )

    def _pack(self, recorder: Recorder) -> None:
        def hear(message: Any) -> None:
            if isinstance(message, Alive):
                return
            packer.kill()
            self.packing -= 1
            if isinstance(message, Ended):
                message = Packed(f"its process {message.cause}")
            if not message.whole:
                recorder.lost = True
                self.failure = f"The recording {recorder.path} is spoilt: {message.failure}."
                self._journal.warn(self.failure)
            elif message.failure:
                self._journal.warn(f"{recorder.path} is not compressed: {message.failure}.")

        self.packing += 1
        packer = self._world.start("packing", self.home / str(recorder.path), hear)


def _trouble(recorder: Recorder) -> str | None:
    path = recorder.path
    if recorder.rescued:
        return f"The recording {path} was deleted. It is rescued as {recorder.rescued}."
    if recorder.lost:
        return f"The recording {path} was deleted or moved. Start a new recording."
    if recorder.error:
        return (
            f"The recording {path} stopped: {recorder.error}. Start a new recording when that is "
            "mended."
        )
    if recorder.dropped:
        return f"The disk fell behind, and part of the recording {path} is missing."
    if recorder.hanging:
        return f"The disk does not answer, so the recording {path} is not being written."
    return None
