"""The options of `run`, `demo` and `replay`."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from towtank.cli import options as o
from towtank.cli import serving

if TYPE_CHECKING:
    from towtank.service.options import Options


@dataclass(frozen=True)
class ServingOptions:
    duration: o.Duration = None
    out: Annotated[
        Path | None,
        typer.Option(
            "--out", metavar="FILE", help="The recording. The default is in ./recordings."
        ),
    ] = None
    overwrite: o.Overwrite = False
    broker: o.BrokerUrl = None
    pace: Annotated[
        str, typer.Option("--pace", metavar="X|max", help="So many times real time, or flat out.")
    ] = "1"
    arm: o.Arm = False
    web_port: Annotated[
        int | None,
        typer.Option("--web-port", metavar="N", min=0, max=65535, help="The page's port."),
    ] = None
    web_host: Annotated[
        str,
        typer.Option(
            "--web-host",
            metavar="ADDRESS",
            help="The page's address. Any but loopback needs a token.",
        ),
    ] = "127.0.0.1"
    no_web: Annotated[bool, typer.Option("--no-web", help="Serve no page.")] = False

    def rig_keys(self) -> dict[str, object]:
        """Those that stand for a key of the rig, as `settings_with` takes them."""
        return {"broker__url": self.broker}

    def for_service(self, linger: bool) -> "Options":
        web = None if self.no_web else (self.web_host, self.web_port)
        return serving.run_options(
            self.duration, self.out, self.overwrite, self.pace, self.arm, web, linger
        )
