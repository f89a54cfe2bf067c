"""Plotly figures as plain data. Lines differ in dash as well as in colour."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from html import escape
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from towtank.common.arrays import Block, Floats

COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#222222")
_DASHES = ("solid", "dash", "dot", "dashdot")
_SYMBOLS = ("circle", "square", "diamond", "triangle-up", "x", "cross")
_MAX_POINTS = 3000


def thinned(x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """Keep each stretch's lowest and highest point, so that no peak is lost."""
    size = len(x) // (_MAX_POINTS // 2)
    if len(x) <= _MAX_POINTS:
        return x, y
    whole = len(x) // size * size
    stretches, starts = np.nan_to_num(y[:whole]).reshape(-1, size), np.arange(0, whole, size)
    extremes = (starts + stretches.argmin(axis=1), starts + stretches.argmax(axis=1))
    kept = np.unique(np.concatenate((*extremes, [0, len(x) - 1])))
    return x[kept], y[kept]


def _rounded(values: ArrayLike) -> list[float]:
    return [float(f"{value:.6g}") for value in np.asarray(values, dtype=float).tolist()]


@dataclass
class Figure:
    title: str
    x_label: str
    y_label: str
    height: int = 250
    """Pixels."""
    square: bool = False
    """Both axes on one scale, as for a track."""
    traces: list[dict[str, Any]] = field(default_factory=list)
    spans: list[tuple[float, float, str, bool]] = field(default_factory=list)
    """Shaded ranges of x, each with its label and whether it is dark."""
    x_range: tuple[float, float] | None = None
    y_range: tuple[float, float] | None = None
    _count: int = 0

    def _next(self, style: int | None) -> int:
        self._count += style is None
        return self._count - 1 if style is None else style

    def line(
        self, name: str, x: ArrayLike, y: ArrayLike, style: int | None = None, faint: bool = False
    ) -> "Figure":
        xs, ys = thinned(np.asarray(x, dtype=float), np.asarray(y, dtype=float))
        look: dict[str, Any] = {"color": "#b8bec6", "width": 1}
        if not faint:
            k = self._next(style)
            look = {"color": COLOURS[k % len(COLOURS)], "dash": _DASHES[k % 4], "width": 2}
        trace = {"name": escape(name), "x": _rounded(xs), "y": _rounded(ys)}
        self.traces.append(trace | {"mode": "lines", "line": look})
        return self

    def points(
        self,
        name: str,
        x: ArrayLike,
        y: ArrayLike,
        errors: ArrayLike = (),
        style: int | None = None,
    ) -> "Figure":
        k = self._next(style)
        marker = {"color": COLOURS[k % len(COLOURS)], "symbol": _SYMBOLS[k % 6], "size": 8}
        bars = {"array": _rounded(errors), "thickness": 1, "visible": bool(np.size(errors))}
        trace = {"name": escape(name), "x": _rounded(x), "y": _rounded(y), "error_y": bars}
        self.traces.append(trace | {"mode": "markers", "marker": marker})
        return self

    def bars(self, name: str, bars: Sequence[tuple[float, float, float]], style: int) -> "Figure":
        """Thick level lines, each from one x to another at a y."""
        if bars:
            x = [value for start, end, _ in bars for value in (start, end, np.nan)]
            self.line(name, x, np.repeat([y for _, _, y in bars], 3), style)
            self.traces[-1] |= {"line": {"color": COLOURS[style], "width": 7}, "opacity": 0.6}
        return self

    def band(
        self, name: str, x: Sequence[float], low: Sequence[float], high: Sequence[float]
    ) -> "Figure":
        outline = {"x": _rounded([*x, *x[::-1]]), "y": _rounded([*low, *high[::-1]])}
        fill = {"fill": "toself", "fillcolor": "rgba(0,114,178,0.18)", "mode": "none"}
        self.traces.append({"name": escape(name), "hoverinfo": "skip", **outline, **fill})
        return self

    def to_json(self) -> dict[str, Any]:
        def axis(label: str) -> dict[str, Any]:
            look = {"gridcolor": "#e6e8eb", "zerolinecolor": "#9aa0a6", "automargin": True}
            return {"title": {"text": escape(label)}, "exponentformat": "SI", **look}

        shapes = [
            {
                "type": "rect", "yref": "paper", "x0": start, "x1": end, "y0": 0, "y1": 1,
                "fillcolor": f"rgba(90,100,120,{0.13 if dark else 0.05})",
                "line": {"width": 0}, "layer": "below",
                "label": {"text": escape(label), "textposition": "bottom center"},
            }
            for start, end, label, dark in self.spans
        ]  # fmt: skip
        layout: dict[str, Any] = {
            "xaxis": axis(self.x_label) | ({"range": self.x_range} if self.x_range else {}),
            "yaxis": axis(self.y_label) | ({"scaleanchor": "x"} if self.square else {}),
            "shapes": shapes,
            "showlegend": len(self.traces) > 1,
            "legend": {"orientation": "h", "x": 0, "y": 1.02, "yanchor": "bottom"},
            "margin": {"l": 60, "r": 15, "t": 28, "b": 45},
            "font": {"family": "system-ui, sans-serif", "size": 12},
        }
        if self.y_range:
            layout["yaxis"]["range"] = self.y_range
        return {"data": self.traces, "layout": layout}


_PANELS = (
    "speed",
    "shaft_speed",
    "thrust",
    "power",
    "distance",
    "heading",
    "cross_track",
    "wave_elevation",
    "heave",
    "roll",
    "pitch",
)


def track_figure(runs: Mapping[str, Block]) -> Figure:
    figure = Figure("Track", "east [m]", "north [m]", square=True)
    for label, block in runs.items():
        kept = slice(None, None, len(block["east"]) // _MAX_POINTS + 1)
        figure.line(label or "track", block["east"][kept], block["north"][kept])
    return figure


def loop_figures(runs: Mapping[str, Block], units: Mapping[str, str]) -> list[Figure]:
    """The loop's main signals. One run shows set points and commands too."""
    first = next(iter(runs.values()))
    actuators = [name.removesuffix("_command") for name in first if name.endswith("_command")]
    figures = []
    for name in (name for name in (*_PANELS, *actuators) if name in first):
        words = name.replace("_", " ")
        figure = Figure(words.capitalize(), "time [s]", f"{words} [{units[name]}]")
        for label, block in runs.items():
            figure.line(label or words, block["time"], block[name])
        for ending in ("measured", "setpoint", "command") if len(runs) == 1 else ():
            if f"{name}_{ending}" in first:
                figure.line(
                    ending.replace("setpoint", "set point"),
                    first["time"],
                    first[f"{name}_{ending}"],
                )
        if any(np.ptp(block[name]) for block in runs.values()) or name == "speed":
            figures.append(figure)
    if "east" in first and np.ptp(first["east"]) > 1e-3 * np.ptp(first["north"]):
        figures.insert(0, track_figure(runs))
    return figures
