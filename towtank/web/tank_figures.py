"""Figures of towing runs, resistance curves and crossings."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np
from scipy import signal

from towtank.daq.files.run import Run
from towtank.dsp.spikes import despike, speed_spikes
from towtank.estimate.result import Interval, TowResult
from towtank.estimate.stages import Stage
from towtank.hydro.crossing import Crossing
from towtank.web.figures import Figure

SMOOTHING = 0.4  # Hz, below a rig's ringing


def run_figures(
    run: Run, tows: Sequence[TowResult], stages: Sequence[tuple[float, Stage]]
) -> list[Figure]:
    """Speed, force with the fitted law, and the residual. Both sides get the same filter."""
    whole = np.isfinite(run.force) & np.isfinite(run.speed)
    time = np.arange(run.time[0], run.time[-1], 1 / run.rate)
    force = np.interp(time, run.time[whole], run.force[whole])
    speed = np.interp(time, run.time[whole], despike(run.speed[whole], speed_spikes()))
    model, zeroed = np.zeros(len(time)), force.copy()
    for number, tow in enumerate(tows):
        own = time >= (tow.start - 1 if number else -np.inf)
        zeroed[own] = tow.sign * (force[own] - (tow.zero or 0.0))
        terms = np.array((speed * np.abs(speed), speed, np.gradient(speed, time)))
        model[own] = tow.estimate.law @ terms[:, own] if tow.estimate else 0.0
    sections = signal.butter(4, min(SMOOTHING, run.rate / 4), fs=run.rate, output="sos")
    padding = min(len(time) - 1, round(5 * run.rate))
    smooth, fitted = signal.sosfiltfilt(sections, (zeroed, model), padtype="even", padlen=padding)
    ends = [*(start for start, _ in stages[1:]), float(time[-1])]
    wide = (time[-1] - time[0]) / 9
    spans = [
        (start, end, stage.value if end - start > wide else "", stage is not Stage.PLATEAU)
        for (start, stage), end in zip(stages, ends, strict=True)
        if stage is not Stage.REST
    ]
    figures = [
        Figure("Speed and stages", "time [s]", "speed [m/s]", spans=spans, height=160).line(
            "speed", time, speed
        ),
        Figure("Towing force", "time [s]", "force [N]")
        .line("as measured", time, zeroed, faint=True)
        .line("filtered", time, smooth),
    ]
    if any(tow.estimate for tow in tows):
        figures[1].line("fitted law", time, fitted)
        residual = Figure(
            "Residual: filtered force less the law", "time [s]", "force [N]", height=160
        )
        figures.append(residual.line("residual", time, smooth - fitted))
    return figures


def curve_figure(
    title: str,
    top_speed: float,
    resistance: Callable[[float], Interval],
    labels: tuple[str, str] = ("speed [m/s]", "resistance [N]"),
    lowest: float = 0.0,
) -> Figure:
    speeds = np.linspace(lowest, top_speed, 60).tolist()
    found = [resistance(speed) for speed in speeds]
    figure = Figure(title, *labels, height=300)
    figure.band("95 %", speeds, [each.low for each in found], [each.high for each in found])
    return figure.line("law", speeds, [each.value for each in found])


def crossing_figures(
    crossings: Mapping[str, Crossing], curve: Sequence[Mapping[str, float]]
) -> list[Figure]:
    speed = Figure("Speed", "time [s]", "speed [m/s]")
    power = Figure("Power at the hull", "time [s]", "power [W]")
    for name, each in crossings.items():
        speed.line(name, each.series["time"], each.series["speed"])
        power.line(name, each.series["time"], each.series["speed"] * each.series["force"])
    energy = Figure("Energy against crossing time", "crossing time [s]", "battery energy [J]")
    for name, key in (
        ("best", "battery_energy"),
        ("without glide", "battery_energy_without_glide"),
    ):
        energy.line(name, [row["time"] for row in curve], [row[key] for row in curve])
    return [speed, power, energy]
