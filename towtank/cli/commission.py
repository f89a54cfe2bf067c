from typing import TYPE_CHECKING, Annotated

import typer

from towtank.cli import options as o
from towtank.cli import show
from towtank.cli.actuator import Name, Url, broker_of
from towtank.common.errors import InputError

if TYPE_CHECKING:
    from towtank.service.commission.findings import Finding, Report

_MEASURES = {
    "feedback_rate": "feedback [Hz]",
    "noise": "noise",
    "delay": "delay [s]",
    "time_to_safe": "time to go safe [s]",
}


def command(
    rig: o.RigName,
    name: Name,
    value: Annotated[
        float,
        typer.Option(metavar="X", callback=o.finite, help="The furthest that a command may go."),
    ],
    arm: o.Arm = False,
    broker: Url = None,
    settings: o.Settings = None,
    as_json: o.Json = False,
) -> None:
    """Check a real actuator against its contract. It moves between its safe value and X.

    Firmware that takes NaN or Infinity for a value may go further, so take the load off first.

    Example: towtank commission bench.yaml fuel --value 3 --arm --broker mqtt://lab:1883
    """
    from towtank.config.carriage import CARRIAGE
    from towtank.config.loader import load_rig
    from towtank.service.commission.gauge import check_value
    from towtank.service.commission.live import commission

    loaded = load_rig(rig, o.settings_with(settings, broker__url=broker))
    address, actuator = broker_of(loaded, name), loaded.all_actuators[name]
    check_value(actuator, value)
    carriage = name == CARRIAGE and loaded.drives_carriage
    if not arm:
        where = " It goes one way, so it must start in the middle of the tank." * carriage
        raise InputError(
            f"This moves `{name}` between {actuator.safe:g} and {value:g}.{where} "
            "When that is safe, add --arm."
        )

    def tell(finding: "Finding") -> None:
        show.notice(f"{finding.trial}: {finding.result}")

    report = commission(loaded, address, name, value, tell)
    if carriage and "position" not in loaded.channels:
        show.notice("Bring the carriage back to position 0 before you run a programme.")
    if as_json:
        show.as_json({"actuator": name, **report.to_json()})
    elif any(each.result != "not tried" for each in report.findings):
        _print(name, report)
    if report.error is not None:
        show.notice(f"error: {report.error}")
    if not report.passed:
        raise typer.Exit(report.error.exit_status if report.error and not report.broken else 1)


def _print(name: str, report: "Report") -> None:
    from towtank.service.commission.findings import CLAUSES

    show.table(("Trial", "clause", "result", ""), report.findings)
    show.line()
    show.table(("Measured", ""), ((text, report.measured[key]) for key, text in _MEASURES.items()))
    show.line()
    for text in report.advice:
        show.line(f"advice: {text}")
    if report.discarded:
        show.line(f"Attempts repeated after a stall: {report.discarded}.")
    for clause in report.broken:
        show.line(f"`{name}` breaks clause {clause}: {CLAUSES[clause]}.")
    if report.passed:
        untried = ", ".join(each.trial for each in report.findings if each.result == "not tried")
        show.line(f"`{name}` keeps the contract, as far as it was tried. Not tried: {untried}.")
