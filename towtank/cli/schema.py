import json
from typing import Annotated, Literal

import typer

from towtank.cli import options as o
from towtank.cli import show


def command(
    kind: Annotated[Literal["rig", "scenario"], typer.Argument(help="The kind of file.")] = "rig",
    markdown: Annotated[
        bool, typer.Option("--markdown", help="Print a reference to read instead.")
    ] = False,
    as_json: o.Json = False,
) -> None:
    """Print the keys of a rig or scenario, as JSON Schema for an editor.

    Example: towtank schema rig > rig.schema.json
    """
    from towtank.config import reference

    if markdown and not as_json:
        show.line(reference.markdown(kind).rstrip())
    else:
        show.line(json.dumps(reference.json_schema(kind), indent=None if as_json else 2))
