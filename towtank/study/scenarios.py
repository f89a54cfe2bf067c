"""Scenarios made ready to run, and their verdicts as JUnit XML."""

import re
from dataclasses import dataclass
from pathlib import Path
from xml.etree import ElementTree

import numpy as np

from towtank.common.errors import InputError
from towtank.config.scenario import Scenario, Stimulus
from towtank.control.checks import Verdict
from towtank.daq.files.run import Columns, any_table, sample_times
from towtank.daq.files.select import Selector
from towtank.daq.recording.format import LOOP


@dataclass(frozen=True)
class Outcome:
    name: str
    verdicts: list[Verdict]
    recording: Path | None
    warnings: list[str]
    seconds: float
    error: str | None = None
    """Why the scenario could not be run to its end."""
    unavailable: bool = False
    """That was for want of a device, the broker or a controller."""

    @property
    def passed(self) -> bool:
        return self.error is None and all(verdict.passed for verdict in self.verdicts)


def with_recorded_points(scenario: Scenario) -> Scenario:
    stimuli = [_filled(each) if each.kind == "recorded" else each for each in scenario.stimuli]
    return scenario.model_copy(update={"stimuli": stimuli})


def _filled(stimulus: Stimulus) -> Stimulus:
    assert stimulus.file is not None
    assert stimulus.column is not None
    select = Selector(stimulus.file, any_table(stimulus.file, LOOP))
    column = select.named(stimulus.column)
    if column is None:
        raise select.error(f"it has no column `{stimulus.column}`.")
    points = np.column_stack((sample_times(select, column, Columns()), column.values))
    points = points[np.isfinite(points).all(axis=1)]
    if not len(points) or (np.diff(points[:, 0]) < 0).any():
        raise InputError(f"{stimulus.file}: `{column.name}` is empty, or its time steps back.")
    points[:, 0] -= points[0, 0]
    return stimulus.model_copy(update={"points": points.tolist()})


def junit(outcomes: list[Outcome]) -> bytes:
    def add(parent: ElementTree.Element, tag: str, **attributes: object) -> ElementTree.Element:
        return ElementTree.SubElement(parent, tag, {k: _legal(v) for k, v in attributes.items()})

    root = ElementTree.Element("testsuites", name="towtank")
    for outcome in outcomes:
        broken = int(outcome.error is not None)
        suite = add(
            root,
            "testsuite",
            name=outcome.name,
            tests=len(outcome.verdicts) + broken,
            failures=sum(not verdict.passed for verdict in outcome.verdicts),
            errors=broken,
            time=f"{outcome.seconds:.3f}",
        )
        for verdict in outcome.verdicts:
            case = add(suite, "testcase", classname=outcome.name, name=verdict.name)
            if not verdict.passed:
                add(case, "failure", message=verdict.message)
            add(case, "system-out").text = _legal(verdict.message)
        if broken:
            case = add(suite, "testcase", classname=outcome.name, name="runs to its end")
            add(case, "error", message=outcome.error)
    ElementTree.indent(root)
    return bytes(ElementTree.tostring(root, encoding="utf-8", xml_declaration=True))


def _legal(value: object) -> str:
    """XML has no way to write most control characters."""
    return re.sub("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]", "?", str(value))
