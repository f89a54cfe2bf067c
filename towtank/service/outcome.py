"""What a finished run has to say, and whether all went well."""

from typing import Any

from towtank.common.errors import TowtankError, UnavailableError
from towtank.control.states import State
from towtank.control.supervisor import ARMING_TIMED_OUT
from towtank.service.session import Session

_NO_TANK: dict[str, Any] = {
    "estimate": None,
    "ramp_estimate": None,
    "steady": [],
    "warnings": [],
    "tows": [],
    "instruments": {},
}


def _only_timed_out(session: Session) -> bool:
    trips = [reason.startswith(ARMING_TIMED_OUT) for _, reason in session.status.trips]
    return bool(trips) and all(trips) and not session.status.has_run


def unmet_need(session: Session) -> str | None:
    """What the run needed and never had."""
    status, programme = session.status, session.programme
    if programme is not None and programme.is_over and not programme.undone:
        return None  # an earlier run may have done every row
    if status.state is State.ARMING and not status.has_run:
        return f"The rig never ran: it was still {status.reason}."
    if _only_timed_out(session):
        return f"The rig never ran: {status.trips[-1][1]}."
    for name, stream in session.tank.streams.items() if session.tank else ():
        if not stream.counts.samples:
            return (
                f"`{name}` never gave a sample: {stream.complaint}. `towtank doctor` may tell why."
            )
    return None


def failure(session: Session) -> TowtankError | None:
    """What went wrong, apart from any trips."""
    if (not session.interrupted or _only_timed_out(session)) and (need := unmet_need(session)):
        return UnavailableError(need)
    if session.tick is not None and session.tick.failure:
        return TowtankError(f"The loop did not run to its end: {session.tick.failure}.")
    if session.tick is not None and session.tick.controller_lost:
        return TowtankError(f"The controller was lost: {session.tick.controller_lost}.")
    if session.tick is not None and session.tick.stuck:
        return TowtankError(session.tick.stuck)
    text = session.archive.failure or (session.tank and session.tank.failure)
    return TowtankError(text) if text else None


def exit_status(session: Session) -> int:
    """A programme that is all done has got over its trips."""
    error = failure(session)
    if session.programme is not None and session.programme.rows() and error is None:
        return int(bool(session.programme.undone))
    if error and (not session.status.trips or _only_timed_out(session)):
        return error.exit_status
    return int(bool(session.status.trips))


def summary(session: Session) -> dict[str, Any]:
    tank = session.tank.summary() if session.tank else _NO_TANK
    report, told = session.tick and session.tick.report, session.journal.warnings
    warnings = told + tank["warnings"]
    warnings += [text for text in report.warnings if text not in told] if report else []
    warnings += session.options.recording.warnings if session.options.recording else []
    lateness = report.lateness if report else {"ticks": 0, "overruns": 0, "lateness_p99": 0.0}
    paths = [str(session.archive.home / path) for path in session.archive.paths]
    return (
        tank
        | {
            "warnings": warnings,
            "recording": paths[-1],
            "recordings": paths,
            "loop": {"rate": session.rig.loop.rate, **lateness},
            "final": report.final if report else {},
            "state": session.status.state,
            "trips": [{"time": time, "reason": reason} for time, reason in session.status.trips],
            "refused": session.refused(),
        }
        | ({"programme": session.programme.rows()} if session.programme else {})
    )
