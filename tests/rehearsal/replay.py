"""Reads a made-up disk's file with the real reader, and replays it through a new session."""

import random
from dataclasses import replace

import orjson

from rehearsal.clock import Clock, Process
from rehearsal.disk import Disk
from rehearsal.processes import Lab, World
from towtank.common.encoding import to_json
from towtank.daq.files.run import Columns
from towtank.service import outcome
from towtank.service.options import FLAT_OUT, Options
from towtank.service.refeed import Refeed
from towtank.service.replay import prepare_replay
from towtank.service.session import Session


def replayed(path):
    """The summary. All is fed in one instant, so the analysis fits only what it must."""
    rig, options = prepare_replay(path, Columns(), None, [], Options(pace=FLAT_OUT))
    clock, chance = Clock(), random.Random(0)
    lab = Lab(clock, chance, None, Disk(clock, chance))
    lab.fit_time = 0.1
    session = Session(rig, replace(options, pace=1), World(lab, Process(clock, chance)), None, None)

    def follow(waits):
        for _ in waits:
            clock.run(clock.now + 0.05, lambda: False)

    follow(session.begin())
    refeed = Refeed(options.recording, session)
    for _ in refeed.arrivals():
        pass
    follow(session.end("it was replayed", continued=refeed.continued))
    return orjson.loads(to_json(outcome.summary(session)))
