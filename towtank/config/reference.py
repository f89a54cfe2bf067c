"""The keys of rigs and scenarios, for editors as JSON Schema and for people as Markdown."""

import json
from collections.abc import Iterator
from typing import Any

from pydantic import BaseModel

from towtank.config.rig import Rig
from towtank.config.scenario import Scenario

Schema = dict[str, Any]
KINDS: dict[str, type[BaseModel]] = {"rig": Rig, "scenario": Scenario}
_EXTENDS = {"type": "string", "description": "A preset or a file, which this rig is laid over."}
_BOUNDS = {"minimum": "≥", "ge": "≥", "exclusiveMinimum": ">", "gt": ">"}
_BOUNDS |= {"maximum": "≤", "le": "≤", "exclusiveMaximum": "<", "lt": "<"}
_KEYWORDS = {"ge": "minimum", "gt": "exclusiveMinimum", "le": "maximum", "lt": "exclusiveMaximum"}


def _full_schema(kind: str) -> Schema:
    schema = KINDS[kind].model_json_schema()
    if kind == "rig":
        schema["properties"] = {"extends": _EXTENDS, **schema["properties"]}
    return schema


def json_schema(kind: str) -> Schema:
    """In a rig no key is required and any may be null, since the file may extend another."""

    def standard(node: Any) -> Any:
        if isinstance(node, list):
            return [standard(each) for each in node]
        if not isinstance(node, dict):
            return node
        node = {_KEYWORDS.get(key, key): standard(each) for key, each in node.items()}
        if kind == "rig":
            node.pop("required", None)
            if "$ref" in node:
                node["anyOf"] = [{"$ref": node.pop("$ref")}, {"type": "null"}]
        return node

    dialect = {"$schema": "https://json-schema.org/draft/2020-12/schema"}
    return dialect | dict(standard(_full_schema(kind)))


def _plain(node: Schema) -> Schema:
    """Without its alternative of null."""
    options = [each for each in node.get("anyOf", ()) if each.get("type") != "null"]
    return {k: v for k, v in node.items() if k != "anyOf"} | options[0] if options else node


def _values(node: Schema) -> str:
    node = _plain(node)
    if "enum" in node:
        return ", ".join(f"`{each}`" for each in node["enum"])
    if node.get("type") == "array":
        return f"list of {len(node['prefixItems'])}" if "prefixItems" in node else "list"
    words = {"string": "text", "boolean": "`true`, `false`", "object": "mapping"}
    kind = node.get("format") or words.get(node.get("type", ""), node.get("type", "any"))
    limits = ", ".join(f"{sign} {node[key]:g}" for key, sign in _BOUNDS.items() if key in node)
    return f"{kind} {limits}".strip()


def _inner(node: Schema) -> tuple[str, Schema] | None:
    """If a key holds sections: how their path goes on, and the reference to their schema."""
    node = _plain(node)
    holders = {
        "": node,
        "[]": node.get("items"),
        ".NAME": next(
            iter(node.get("patternProperties", {}).values()), node.get("additionalProperties")
        ),
    }
    return next(
        ((end, each) for end, each in holders.items() if isinstance(each, dict) and "$ref" in each),
        None,
    )


def _words(node: Schema) -> str:
    return " ".join(node.get("description", "").split()).replace("|", "\\|")


def _sections(path: str, node: Schema, root: Schema, shown: dict[str, str]) -> Iterator[str]:
    rows, inners = [], []
    for key, entry in node["properties"].items():
        if inner := _inner(entry):
            inners.append((f"{path}.{key}{inner[0]}".lstrip("."), inner[1]["$ref"], _words(entry)))
            continue
        default = entry.get("default")
        given = "" if default is None else f"`{json.dumps(default).strip(chr(34))}`"
        given = "needed" if key in node.get("required", ()) else given
        rows.append(f"| `{key}` | {_values(entry)} | {given} | {_words(entry)} |")
    if rows:
        yield "\n".join(
            ("| Key | Values | Default | Meaning |", "| --- | --- | --- | --- |", *rows)
        )
    for inner_path, reference, words in inners:
        section = root["$defs"][reference.rpartition("/")[2]]
        yield f"{'#' * min(inner_path.replace('.NAME', '').count('.') + 2, 4)} `{inner_path}`"
        if (first := shown.setdefault(reference, inner_path)) != inner_path:
            yield f"{words} The keys are those of `{first}`.".strip()
            continue
        if about := f"{words} {_words(section)}".strip():
            yield about
        yield from _sections(inner_path, section, root, shown)


def markdown(kind: str) -> str:
    schema = _full_schema(kind)
    opening = (
        f"# {kind.capitalize()} keys",
        f"`towtank schema {kind} --markdown` writes this page. Units are SI, with shaft speed in "
        "rev/s and angles in degrees.",
        _words(schema),
    )
    return "\n\n".join(filter(None, (*opening, *_sections("", schema, schema, {})))) + "\n"
