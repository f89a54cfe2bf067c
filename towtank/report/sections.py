"""The sections of a report."""

from collections.abc import Mapping, Sequence
from typing import Any

from towtank.common.digits import cell, interval
from towtank.config.rig import Rig
from towtank.hydro.water import fluid
from towtank.report.sheet import Sheet

Content = Mapping[str, Any]
_TERMS = {"b": "b [N s²/m²]", "c": "c [N s/m]", "d": "d [N s³/m³]"}
_MASSES = {"total_mass": "Total mass [kg]", "added_mass": "Added mass [kg]"}
_FORMS = {
    "quadratic": "The law is R = b v² + c v.",
    "cubic": "The law is R = b v² + c v + d v³, fitted to the steady points.",
    "table": "The law is a table through the steady points.",
}


def result(sheet: Sheet, campaign: Content, top: Content, tared: bool, between: str) -> None:
    law = campaign["law"]
    sheet.paragraph(
        f"{_FORMS[law['kind']]} It is for tows {campaign['direction']}."
        f"{' The tare runs are subtracted.' * tared} {between}"
    )
    rows = {label: law[key] for key, label in _TERMS.items() if key in law}
    rows |= {label: campaign[key] for key, label in _MASSES.items() if campaign[key]}
    rows[f"Resistance at {law['top_speed']:.3g} m/s [N]"] = top
    sheet.table(list(rows), [[interval(each) for each in rows.values()]])


def steady_points(sheet: Sheet, campaign: Content) -> None:
    if campaign["steady"]:
        sheet.table(
            ("Run", "Speed [m/s]", "Steady force [N]", "Law [N]", ""),
            (
                (
                    p["run"],
                    f"{p['speed']:.3f}",
                    cell(p["force"]),
                    cell(p["law"]),
                    "left out" * (p["run"] in campaign["outliers"]),
                )
                for p in sorted(campaign["steady"], key=lambda point: point["speed"])
            ),
        )


def particulars(sheet: Sheet, rig: Rig, recorded: Sequence[Content]) -> None:
    model, scale = rig.model, rig.model.scale
    tank, sea = fluid(model.water), fluid(rig.ship.water)

    def both(value: float | None, power: int) -> tuple[float | None, float | None]:
        return value, value and scale and value * scale**power

    rows = {
        "Waterline length [m]": both(model.length, 1),
        "Wetted area [m²]": both(model.wetted_area, 2),
        "Mass [kg]": both(model.mass, 3),
        "Form factor 1 + k": both(model.form_factor, 0),
        "Water density [kg/m³]": (tank.density, scale and sea.density),
        "Kinematic viscosity [m²/s]": (tank.viscosity, scale and sea.viscosity),
    }
    sheet.heading("Particulars")
    sheet.table(
        ("", "Model", f"Ship, 1:{scale:g}" if scale else "Ship"),
        ([k, *map(cell, v)] for k, v in rows.items()),
    )
    sheet.heading("Instruments and calibration", 3)
    known = [item for instruments in recorded for item in instruments.items()]
    known = known or [
        (k, each.model_dump()) for k, each in rig.instruments.items() if each.port != "simulated"
    ]
    if not known:
        sheet.paragraph("The files do not say how their instruments were calibrated.")
        return
    sheet.table(
        ("Instrument", "Protocol", "Rate [Hz]", "Calibration", "Serial number", "Expires"),
        dict.fromkeys(_instrument(name, each) for name, each in known),
    )


def _instrument(name: str, each: Content) -> tuple[str, ...]:
    given = each.get("calibration") or {}
    kind = (
        "full matrix" if given.get("matrix") else "main sensitivities" if given else "in the device"
    )
    label = name + " (simulated)" * (each["port"] == "simulated")
    return (
        label,
        each["protocol"],
        f"{each['rate']:g}",
        kind,
        cell(given.get("serial_number")),
        cell(given.get("expires")),
    )


def ship(sheet: Sheet, prediction: Content, allowances: str) -> None:
    extra = "with the ITTC-1978 allowances" if allowances != "none" else "without allowances"
    sheet.paragraph(
        f"By the form-factor method on the ITTC-1957 line, {extra}. Coefficients are times 1000."
    )

    def spread(row: Content, key: str, factor: float) -> str:
        return interval(
            {
                end: factor * row[key + ending]
                for end, ending in (("value", ""), ("low", "_low"), ("high", "_high"))
            }
        )

    keys = ("model_total", "model_viscous", "wave", "ship_viscous", "ship_total")
    sheet.table(
        (
            "Model [m/s]",
            "Fn",
            "C_TM",
            "C_VM",
            "C_W",
            "C_VS",
            "C_TS",
            "Ship [m/s]",
            "Resistance [kN]",
            "Power [kW]",
        ),
        (
            [
                f"{row['model_speed']:.3f}",
                f"{row['froude']:.3f}",
                *(f"{1000 * row[key]:.2f}" for key in keys),
                f"{row['ship_speed']:.2f}",
                spread(row, "ship_resistance", 1e-3),
                spread(row, "effective_power", 1e-3),
            ]
            for row in prediction["rows"]
        ),
    )
    terms = {label: prediction["ship"].get(key) for key, label in (_TERMS | _MASSES).items()}
    given = {f"Ship's {label[0].lower()}{label[1:]}": each for label, each in terms.items() if each}
    sheet.table(list(given), [[interval(each) for each in given.values()]])


def checks(sheet: Sheet, events: Sequence[Content]) -> None:
    if verdicts := [event for event in events if event["kind"] == "verdict"]:
        rows = (
            (each["name"], "✔ pass" if each["passed"] else "✖ FAIL", each["message"])
            for each in verdicts
        )
        sheet.table(("Check", "Verdict", "Measured; allowed"), rows)
    else:
        sheet.paragraph("This run had no checks.")


def log(sheet: Sheet, name: str, events: Sequence[Content]) -> None:
    kinds = {"note": "text", "warning": "text", "set": "values"}
    rows = [
        (f"{e['time']:.1f}", e["kind"], str(e[kinds[e["kind"]]]))
        for e in events
        if e["kind"] in kinds
    ]
    if rows:
        sheet.heading(f"Log of {name}", 3)
        sheet.table(("Time [s]", "Kind", "Entry"), rows[:200])
