"""The JSON schema of each topic, in the part of the language that MCAP viewers understand.

Older versions of Lichtblick refuse a whole topic unless every field has exactly one `type`
and every object has `properties`. So a field that may be null has its plain type for viewers, and
beside it a `$ref` to the exact one. In draft 7 a validator follows the `$ref`, and ignores what
stands beside it.
"""

from collections.abc import Iterable, Mapping
from typing import Any

import orjson

from towtank.daq.recording.format import ESTIMATE, EVENTS, LOOP, PLOTS, RAW, SAMPLES, STATE
from towtank.daq.units import unit_of

Json = dict[str, Any]
_ALWAYS = {SAMPLES: ("time", "force", "speed", "overload", "speed_clean"), LOOP: ("time",)}
_NUMBER, _TEXT, _FLAG = {"type": "number"}, {"type": "string"}, {"type": "boolean"}
_INTEGER = {"type": "integer"}
_TIME = _NUMBER | {"description": "s of the run"}


def schema(
    topic: str, columns: Iterable[str] = (), actuators: Mapping[str, str] | None = None
) -> bytes:
    """`columns` are those of a topic of blocks, or of its plot, as far as they are known.

    `actuators` gives the units of the rig's actuators. Keys that are not listed are allowed.
    """
    source = next((source for source, plot in PLOTS.items() if plot == topic), topic)
    definitions: Json = {}
    if source in _ALWAYS:
        units = {name: unit_of(name, actuators) for name in list(columns) or _ALWAYS[source]}
        content = _block(units, definitions) if source == topic else _plot(units, source)
    elif topic in _MESSAGES:
        content = _MESSAGES[topic](definitions)
    else:
        content = _object()
    whole = {"$schema": "http://json-schema.org/draft-07/schema#", **content}
    return orjson.dumps(whole | ({"definitions": definitions} if definitions else {}))


def _object(properties: Json | None = None, **keywords: Any) -> Json:
    return {"type": "object", "properties": properties or {}, **keywords}


def _array(items: Json) -> Json:
    return {"type": "array", "items": items}


def _in(unit: str, field: Json) -> Json:
    return field if unit == "-" else field | {"description": unit}


def _or_null(field: Json, definitions: Json, name: str = "") -> Json:
    name = name or field["type"]
    definitions[name] = field | {"type": [field["type"], "null"]}
    return _for_viewers(field) | {"$ref": f"#/definitions/{name}"}


def _for_viewers(field: Json) -> Json:
    plain = {key: value for key, value in field.items() if key != "$ref"}
    if "properties" in plain:
        plain["properties"] = {k: _for_viewers(v) for k, v in field["properties"].items()}
    return plain


def _block(units: Mapping[str, str], definitions: Json) -> Json:
    column = _array(_or_null(_NUMBER, definitions))
    return _object(
        {name: _in(unit, column) for name, unit in units.items()},
        description="Columns of equal length, with null for NaN.",
        required=["time"],
        additionalProperties=column,
    )


def _plot(units: Mapping[str, str], source: str) -> Json:
    return _object(
        {name: _in(unit, _NUMBER) for name, unit in units.items()},
        description=f"Means of {source} to six digits, for plots. A key is absent for NaN.",
        required=["time"],
        additionalProperties=_NUMBER,
    )


def _raw(_: Json) -> Json:
    fields = {"instrument": _TEXT, "time": _TIME, "data": _TEXT | {"contentEncoding": "base64"}}
    return _object(fields, description="Bytes as they arrived.", required=list(fields))


def _estimate(definitions: Json) -> Json:
    number = _or_null(_NUMBER, definitions)
    bounds = _object(dict.fromkeys(("value", "low", "high"), number))
    interval = _or_null(bounds, definitions, "interval")
    law = {
        "b": _in("N s²/m²", interval),
        "c": _in("N s/m", interval),
        "total_mass": _in("kg", interval),
        "added_mass": _in("kg", interval),
        "top_speed": _in("m/s", number),
        "top_resistance": _in("N", interval),
        "correlation_b_c": number,
    }
    estimate = _or_null(_object(law), definitions, "estimate")
    span = dict.fromkeys(("start", "end"), _in("s", number))
    force = _in("N", number)
    steady = {
        **span,
        "speed": _in("m/s", number),
        **dict.fromkeys(("force", "error", "wander", "drift_correction"), force),
        "law": _in("N", interval),
    }
    fields = {
        "time": _in("s of the run", number),
        **span,
        **dict.fromkeys(("number", "sign", "learned_from"), _INTEGER),
        **dict.fromkeys(("direction", "label"), _TEXT),
        **dict.fromkeys(("struck", "nudge", "finished", "counted"), _FLAG),
        **dict.fromkeys(("estimate", "ramp_estimate"), estimate),
        **dict.fromkeys(("zero", "zero_drift"), force),
        **dict.fromkeys(("warnings", "repeat_because"), _array(_TEXT)),
        "steady": _array(_object(steady)),
        "drift_applied": _in("N/s", number),
        "results_direction": _or_null(_TEXT, definitions),
    }
    # Viewers refuse an array of arrays in `properties`, and do not look here.
    pairs = {"^(zero_windows|stages)$": _array({"type": "array", "minItems": 2, "maxItems": 2})}
    return _object(
        fields,
        description="The current tow. `low` and `high` bound a 95 % interval.",
        required=["time"],
        patternProperties=pairs,
    )


def _events(definitions: Json) -> Json:
    texts = ("state", "reason", "text", "instrument", "action", "direction", "label", "name")
    fields = {
        "time": _TIME,
        "kind": _TEXT,
        **dict.fromkeys(texts, _or_null(_TEXT, definitions)),
        "passed": _or_null(_FLAG, definitions),
        "measured": _or_null(_NUMBER, definitions),
    }
    return _object(fields, description="The details depend on `kind`.", required=["time", "kind"])


def _state(definitions: Json) -> Json:
    lead_in = _block({name: unit_of(name) for name in ("time", "force", "speed")}, definitions)
    fields = {
        "time": _TIME,
        "follows": _TEXT | {"description": "The earlier file's name."},
        "acquisition": _object(),
        "tare": _object(additionalProperties=_or_null(_NUMBER, definitions)),
        "lead_in": lead_in | {"required": []},
    }
    return _object(
        fields, description="What is taken over from the earlier file.", required=["time"]
    )


_MESSAGES = {RAW: _raw, ESTIMATE: _estimate, EVENTS: _events, STATE: _state}
