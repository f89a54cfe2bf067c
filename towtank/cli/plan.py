import math
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from towtank.cli import options as o
from towtank.cli import show
from towtank.cli.column_options import ColumnOptions, say_read
from towtank.common.errors import InputError

if TYPE_CHECKING:
    from towtank.common.arrays import Floats
    from towtank.config.rig import Rig
    from towtank.study.planning import TankLimits

_TERMS = {"b": "b [N s²/m²]", "c": "c [N s/m]", "total_mass": "mass [kg]"}
_TOWS = 10


def command(
    rig: o.RigName,
    length: Annotated[
        float | None,
        o.amount(
            "--length", "M", "The carriage's usable travel. The default is `carriage.travel`."
        ),
    ] = None,
    max_speed: Annotated[
        float | None,
        o.amount("--max-speed", "V", "The default is `carriage.max_speed`, or `simulation.speed`."),
    ] = None,
    max_acceleration: Annotated[
        float | None,
        o.amount(
            "--max-acceleration",
            "A",
            "The default is `carriage.max_acceleration`, or `simulation.acceleration`.",
        ),
    ] = None,
    max_time: Annotated[float, o.amount("--max-time", "S", "The longest tow.")] = 120.0,
    like: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Take the noise from this run, not from `simulation`."),
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="FILE.csv", help="Write a day's programme, for `run --programme`."),
    ] = None,
    tows: Annotated[
        int | None, typer.Option(metavar="N", help=f"The programme's rows. The default is {_TOWS}.")
    ] = None,
    *,
    column_options: ColumnOptions,
    direction: o.Way = None,
    overwrite: o.Overwrite = False,
    settings: o.Settings = None,
    as_json: o.Json = False,
) -> None:
    """Plan the tow or the day that pins b, c and mass down, and say what intervals to expect.

    Example: towtank plan tank.yaml --length 30 --max-speed 0.9 --like run12.mcap
    """
    from towtank.config import plausible
    from towtank.config.loader import load_rig
    from towtank.daq.files.reading import read_json
    from towtank.daq.programme.text import write
    from towtank.sim.devices.tank import noise_density
    from towtank.study.day_plan import plan_day, top_speed
    from towtank.study.fit import fit_files

    _check_output(out, tows, overwrite)
    loaded = load_rig(rig, o.settings_with(settings, acquisition__direction=direction))
    plausible.question_option("--length", length, plausible.TANK_LENGTH)
    plausible.question_option("--max-speed", max_speed, plausible.CARRIAGE_SPEED)
    plausible.question_option(
        "--max-acceleration", max_acceleration, plausible.CARRIAGE_ACCELERATION
    )
    limits = _limits(loaded, length, max_speed, max_acceleration, max_time)
    if out:
        _check_within_carriage(loaded, limits)
    noise: float | None = noise_density(loaded.simulation)
    law, readings, warnings = [loaded.simulation.b, loaded.simulation.c], [], []
    if like:
        found = fit_files([like], column_options.columns([like]), [loaded])
        noise = next((each.noise for each in reversed(found.counted) if each.noise), None)
        readings, warnings = found.readings, found.warnings
        law = found.estimate.law[:2].tolist() if found.estimate else law
    elif column_options != ColumnOptions():
        raise InputError("The options for a file's columns need --like FILE.")
    if noise is None:
        raise InputError(f"{like}: its speed does not change enough to show the rig's noise.")
    if out is None:
        if loaded.carriage and max_speed is None:
            limits = replace(limits, speed=top_speed(loaded, limits))
        content = _one_tow(limits, noise)
    else:
        day = plan_day(loaded, limits, tows or _TOWS, noise, law)
        write(out, day.rows, overwrite)
        content = {
            "programme": {
                "file": out.absolute(),
                "rows": [row.model_dump(exclude_none=True) for row in day.rows],
                "half_widths": _half_widths(day.errors),
                "duration": day.duration,
            }
        }
        with suppress(InputError):  # a day's short tows may fit where two plateaus do not
            content = _one_tow(replace(limits, speed=day.top_speed), noise) | content
        warnings = warnings + day.warnings
    if as_json:
        show.as_json(content | {"warnings": warnings} | read_json(readings))
        return
    say_read(readings)
    if out is None:
        _print_tow(content, limits.rest)
    else:
        _print_day(content["programme"], out)
    show.warnings(warnings)


def _check_output(out: Path | None, tows: int | None, overwrite: bool) -> None:
    from towtank.common.output import check_free
    from towtank.config.carriage import MAX_ROWS

    if tows is not None and not (out and 1 <= tows <= MAX_ROWS):
        raise InputError(f"--tows {tows}: give 1 to {MAX_ROWS}, together with --out FILE.csv.")
    if out:
        check_free(out, overwrite)
        if out.suffix.lower() in (".xlsx", ".xls", ".ods"):
            raise InputError(f"{out}: a programme is written as text. End its name in .csv.")


def _limits(
    rig: "Rig", length: float | None, speed: float | None, acceleration: float | None, time: float
) -> "TankLimits":
    from towtank.study.planning import TankLimits

    tow, carriage = rig.simulation, rig.carriage
    if carriage:
        most = acceleration or carriage.max_acceleration
        return TankLimits(
            length or carriage.travel, speed or carriage.max_speed, most, time, tow.rest
        )
    if length is None:
        raise InputError("Give --length M, the carriage's usable travel, or `carriage.travel`.")
    most = acceleration or tow.acceleration
    return TankLimits(length, speed or abs(tow.speed) or 1.0, most, time, tow.rest)


def _check_within_carriage(rig: "Rig", limits: "TankLimits") -> None:
    for option, key, value in (
        ("--length", "travel", limits.length),
        ("--max-speed", "max_speed", limits.speed),
        ("--max-acceleration", "max_acceleration", limits.acceleration),
    ):
        if value > (most := getattr(rig.carriage, key, value)):
            raise InputError(
                f"{option} {value:g} is above `carriage.{key}`, {most:g}, so the rig would refuse "
                "the programme."
            )


def _half_widths(errors: "Floats") -> dict[str, float]:
    return dict(zip(_TERMS, (2 * errors).tolist(), strict=True))


def _one_tow(limits: "TankLimits", noise: float) -> dict[str, Any]:
    from towtank.study import planning

    best = planning.best_profile(limits)
    expected, plain = (
        _half_widths(planning.expected_errors(each, noise, limits.rest))
        for each in (best, planning.plain_profile(limits, limits.acceleration))
    )
    return {
        "profile": best,
        "length": planning.length_of(best),
        "half_widths": expected,
        "half_widths_one_plateau": plain,
    }


def _print_tow(tow: dict[str, Any], rest: float) -> None:
    show.line(f"Rest for {rest:g} s, change speed evenly between these rows, and rest again.")
    show.table(("time [s]", "speed [m/s]"), [(0.0, 0.0), *tow["profile"]])
    show.line()
    show.table(
        ("expect ±, 95 %", "this plan", "one plateau"),
        (
            (label, tow["half_widths"][key], tow["half_widths_one_plateau"][key])
            for key, label in _TERMS.items()
        ),
    )


def _print_day(day: dict[str, Any], out: Path) -> None:
    show.table(
        ("row", "speed [m/s]", "acceleration [m/s²]", "hold [s]", "label"),
        ((k, *row.values()) for k, row in enumerate(day["rows"], 1)),
    )
    show.line()
    halves = ((label, day["half_widths"][key]) for key, label in _TERMS.items())
    show.table(("expect ±, 95 %", "this day"), halves)
    show.line("That is from the noise alone. Scatter between tows adds to it.")
    minutes = math.ceil(day["duration"] / 60)
    show.line(f"The day takes about {minutes} min, or more if the water is slow to calm.")
    show.line(f"Wrote {out}.")
