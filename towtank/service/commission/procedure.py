"""Making the trials one by one: repeating those in doubt, and ending on any sign of danger."""

import contextlib
from collections.abc import Callable

from towtank.common.errors import InputError, TowtankError, UnavailableError
from towtank.config.loop import Actuator
from towtank.loop.carriage.limits import Limits
from towtank.loop.carriage.odometer import Odometer
from towtank.mqtt.payloads import RefusedError
from towtank.service.commission.findings import (
    ARMED,
    FEEDBACK,
    HOLD,
    Breach,
    Disturbed,
    Finding,
    Report,
)
from towtank.service.commission.gauge import check_value, room
from towtank.service.commission.moves import Outcome, Script
from towtank.service.commission.plan import RETAINED, Trial, plan
from towtank.service.commission.probe import Probe
from towtank.service.commission.trials import Trials
from towtank.service.orders import read_order

_ATTEMPTS = 20
_ABSENT = 5.0  # s without feedback
_STEADY = 0.7  # the share of the ttl that a lull may take
_USUAL_TTL = 0.25  # s. A node's own limit may be this low, whatever the rig asks
_MUTE = 5  # attempts in a row in which the feedback alone paused, at the same point
_FAREWELL = 0.2  # s for which the safe value is repeated at the end


class Procedure:
    def __init__(
        self,
        name: str,
        actuator: Actuator,
        value: float,
        timeout: float,
        token: str,
        publish: Callable[[str, bytes], None],
        on_finding: Callable[[Finding], None] = lambda finding: None,
        carriage: Limits | None = None,
    ) -> None:
        """`timeout` is the supervisor's. Nothing that goes to `publish` is to be retained.

        A `carriage` is taken to start in the middle of its travel.
        """
        check_value(actuator, value)
        self._name, self._actuator, self._on_finding = name, actuator, on_finding
        self._timeout = max(timeout, _USUAL_TTL)
        self._command, self._feedback = f"actuators/{name}/command", f"actuators/{name}/feedback"
        self.topics = ["operator", "health", self._command, self._feedback]
        self.report = Report(value)
        self._probe = Probe(actuator, value, token, lambda payload: publish(self._command, payload))
        self._trials = Trials(self._probe, self.report, self._timeout)
        self._waiting = plan(self._trials, self._probe, self.report)
        self._script = self._everything()
        self._ended: float | None = None
        self._odometer: Odometer | None = None
        if carriage is not None:
            self._odometer = Odometer(carriage, 0.0, 1.0)
            self._odometer.shift(carriage.travel / 2)
            self._ends = carriage.margin, carriage.travel - carriage.margin

    @property
    def done(self) -> bool:
        probe = self._probe
        return self._ended is not None and (not probe.tick or probe.time > self._ended + _FAREWELL)

    def receive(self, topic: str, payload: bytes, retained: bool, now: float) -> None:
        if topic == self._feedback:
            self._probe.hear(payload, retained, now)
        elif retained:
            if topic == self._command:
                self.report.advise("Somebody has left a retained command on the broker. Clear it.")
        elif topic == "health":
            self.end(UnavailableError("A service is running this rig. Stop it, and try again."))
        elif topic == "operator":
            with contextlib.suppress(RefusedError):
                if (action := read_order(payload, retained)["action"]) in ("stop", "disarm"):
                    self.end(TowtankError(f"The operator sent `{action}`."))
        elif payload and not self._probe.is_echo(payload, now):
            self.end(
                UnavailableError(
                    f"Somebody else is commanding `{self._name}`. Stop that, and try again."
                )
            )

    def step(self, now: float) -> None:
        """Every `probe.STEP`, until `done`."""
        probe = self._probe
        probe.advance(now)
        if self._ended is None:
            try:
                self._mind_the_travel()
                next(self._script)
            except StopIteration:
                self.end(None)
            except TowtankError as error:
                self.end(error)
        elif probe.tick:
            probe.make_safe()
        probe.new.clear()

    def end(self, error: TowtankError | None) -> None:
        """Send the safe value, unless no command was ever sent."""
        if self._ended is not None:
            return
        self._ended, self.report.error = self._probe.time, error
        if self._probe.tick:
            self._probe.make_safe()
        self.report.measured["delay"] = self._trials.delay()
        self.report.findings += [
            Finding(trial.name, trial.clause, "not tried", "The trials ended before it.")
            for trial in self._waiting
        ] + [RETAINED]

    def _mind_the_travel(self) -> None:
        probe, actuator, rate = self._probe, self._actuator, self.report.value
        if self._odometer is not None and probe.last is not None:
            self._odometer.add(probe.last.clock, probe.last.value)
            self._odometer.commanded(rate)
            low, high = self._odometer.reach(0.0, 0.0)
            if low < self._ends[0] or high > self._ends[1]:
                raise InputError(
                    "The carriage could not stop within half its travel, if the trials went on. "
                    "Bring it to the middle of the tank, and give a lower --value."
                )
        if actuator.kind == "integrating" and probe.tick and probe.last is not None:
            coast = actuator.ttl + actuator.lag + 3 * self._trials.moves.response + 0.3
            if room(actuator, probe.last.value, rate) < abs(rate) * coast:
                raise InputError(
                    f"`{self._name}` is at {probe.last.value:.4g}, near the end of its travel. "
                    "Move it back, and give a lower --value."
                )

    def _everything(self) -> Script[None]:
        probe = self._probe
        while probe.last is None and probe.malformed is None:
            if probe.time > _ABSENT:
                raise UnavailableError(
                    f"No feedback came on `{self._feedback}` in {_ABSENT:g} s. Start the actuator, "
                    "and check its broker and the rig's name."
                )
            yield
        while self._waiting:
            trial = self._waiting[0]
            if why := trial.hindrance():
                self._note(Finding(trial.name, trial.clause, "not tried", why))
            elif not (yield from self._judge(trial)):
                return

    def _note(self, finding: Finding) -> None:
        self._waiting.pop(0)
        self.report.findings.append(finding)
        self._on_finding(finding)

    def _judge(self, trial: Trial) -> Script[bool]:
        """A fault must show again, in attempts that kept good time. Return whether to go on."""
        probe, breaches = self._probe, 0
        pauses: list[float] = []
        for _ in range(_ATTEMPTS):
            start = probe.time
            outcome = yield from self._attempt(trial)
            lasted = probe.time - start
            if isinstance(outcome, str):
                self._note(Finding(trial.name, trial.clause, "passed", outcome))
                return (yield from self._rest(trial, at_once=False))
            breaches += outcome is not None
            if outcome and (outcome.sure or breaches == (2 if trial.commands else 3)):
                return (yield from self._blame(trial, outcome))
            self.report.discarded += outcome is None
            try:
                if trial.commands:
                    yield from self._watched(trial, self._trials.moves.rest(at_once=True))
            except Breach as breach:
                return (yield from self._blame(trial, breach))
            paused = probe.its_lull > self._timeout and probe.own_lull < _USUAL_TTL / 2
            pauses = [*pauses, lasted][-_MUTE:] if paused and trial.commands and not outcome else []
            if len(pauses) == _MUTE and max(pauses) - min(pauses) < _USUAL_TTL:
                clause = trial.clause if trial.junk else FEEDBACK
                pause = Breach("Each time, its feedback paused.", clause=clause, last=True)
                return (yield from self._blame(trial, pause))
        raise UnavailableError(
            f"`{trial.name}` did not keep time in {_ATTEMPTS} attempts: the host, the broker or "
            f"the actuator stalls. Try a quieter host, or raise `actuators.{self._name}.ttl`."
        )

    def _attempt(self, trial: Trial) -> Script[str | Breach | None]:
        """None if it is discarded."""
        probe, ttl = self._probe, self._actuator.ttl
        if probe.last is not None:
            probe.begin()
        try:
            limit = _STEADY * ttl if trial.commands else None
            return (yield from self._watched(trial, trial.script(), limit))
        except Disturbed:
            while probe.now - probe.heard > _STEADY * ttl and probe.its_lull <= self._timeout:
                yield  # a command might end the pause before it shows its length
            return None
        except Breach as breach:
            lull = probe.lull if trial.commands else probe.own_lull
            return breach if breach.sure or lull <= _STEADY * min(ttl, _USUAL_TTL) else None

    def _watched(
        self, trial: Trial, script: Script[Outcome], lull: float | None = None
    ) -> Script[Outcome]:
        with contextlib.closing(script):
            while True:
                try:
                    next(script)
                except StopIteration as end:
                    outcome: Outcome = end.value
                    return outcome
                yield
                if trial.name != "feedback":
                    self._check_presence(trial)
                if lull is not None and self._probe.lull > lull:
                    raise Disturbed

    def _check_presence(self, trial: Trial) -> None:
        probe = self._probe
        if probe.malformed is not None:
            text = f"Its feedback became malformed: {probe.malformed!r}."
            raise Breach(
                text, clause=trial.clause if trial.junk else FEEDBACK, sure=True, last=True
            )
        silent = probe.time - probe.heard_time > _ABSENT
        if silent or probe.restarts:
            what = "fell silent" if silent else "restarted"
            if trial.junk and probe.now - probe.echoed < 1:
                raise Breach(f"It {what}.", sure=True, last=True)
            raise UnavailableError(
                f"`{self._name}` {what} during `{trial.name}`. Check it and the broker."
            )

    def _blame(self, trial: Trial, breach: Breach) -> Script[bool]:
        clause = breach.clause or trial.clause
        self._note(
            Finding(trial.name, clause, "advice" if clause == ARMED else "failed", str(breach))
        )
        if breach.last or trial.name == "live command":
            return False
        return (yield from self._rest(trial, at_once=True))

    def _rest(self, trial: Trial, *, at_once: bool) -> Script[bool]:
        if not trial.commands and not (at_once and trial.name == "start"):
            return True
        try:
            for _ in range(2):
                if (yield from self._watched(trial, self._trials.moves.rest(at_once=at_once))):
                    return True
            raise Breach("Afterwards it does not follow a command to the safe value.")
        except Breach as breach:
            if self.report.result(trial.name) != "failed":
                clause = breach.clause or (trial.clause if trial.clause != ARMED else HOLD)
                self.report.findings[-1] = Finding(trial.name, clause, "failed", str(breach))
            return False
