"""Commissioning over a real broker, by the real clock."""

import asyncio
import time
import uuid
from collections.abc import Callable

from towtank.common.errors import TowtankError, UnavailableError
from towtank.config.broker import Broker
from towtank.config.carriage import CARRIAGE
from towtank.config.rig import Rig
from towtank.loop.carriage.limits import Limits
from towtank.mqtt.link import Link, running
from towtank.service.commission.findings import Finding, Report
from towtank.service.commission.probe import STEP
from towtank.service.commission.procedure import Procedure
from towtank.service.processes import event_loop

_FIRST_CONNECTION = 3.0  # s


def commission(
    rig: Rig, broker: Broker, name: str, value: float, on_finding: Callable[[Finding], None]
) -> Report:
    async def main(ending: asyncio.Event) -> Report:
        def publish(topic: str, payload: bytes) -> None:
            link.publish(topic, payload)

        def receive(topic: str, payload: bytes, retained: bool) -> None:
            procedure.receive(topic, payload, retained, time.perf_counter())

        def changed(connected: bool) -> None:
            if not connected:  # a stop could be missed
                procedure.end(UnavailableError(f"The broker at {link.address} went away."))

        actuator, token = rig.all_actuators[name], uuid.uuid4().hex[:8]
        carriage = Limits.of(rig) if name == CARRIAGE and rig.drives_carriage else None
        procedure = Procedure(
            name, actuator, value, rig.supervisor.timeout, token, publish, on_finding, carriage
        )
        link = Link(broker, rig.name, procedure.topics, receive, changed)
        async with running(link):
            try:
                await event_loop.first_of(link.established(_FIRST_CONNECTION), ending.wait())
                while not procedure.done:
                    if ending.is_set():
                        procedure.end(TowtankError("It was interrupted."))
                    procedure.step(time.perf_counter())
                    await asyncio.sleep(STEP)
            finally:
                procedure.end(TowtankError("It failed."))
        return procedure.report

    return event_loop.run(main)
