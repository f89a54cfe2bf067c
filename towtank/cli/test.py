from pathlib import Path
from typing import Annotated

import typer

from towtank.cli import options as o
from towtank.cli import show


def command(
    scenarios: Annotated[
        list[str], typer.Argument(metavar="SCENARIO...", help="Files, or shipped scenarios' names.")
    ],
    rig: Annotated[
        str | None, typer.Option("--rig", metavar="RIG", help="In place of the scenarios' own.")
    ] = None,
    junit: Annotated[Path | None, typer.Option(metavar="FILE", help="Write JUnit XML.")] = None,
    out: Annotated[Path, typer.Option(metavar="FOLDER", help="For the recordings.")] = Path(
        "recordings"
    ),
    overwrite: o.Overwrite = False,
    broker: o.BrokerUrl = None,
    arm: o.Arm = False,
    settings: o.Settings = None,
    as_json: o.Json = False,
) -> None:
    """Run scenarios, and say whether each passes.

    Example: towtank test governor-step lost-link --junit results.xml
    """
    from towtank.common.output import check_free, new_file
    from towtank.service.scenarios import prepare, run_scenario
    from towtank.study.scenarios import junit as junit_xml

    if junit:
        check_free(junit, overwrite)
    changes = tuple(o.settings_with(settings, broker__url=broker))
    outcomes = []
    with show.results_only():
        prepared = [prepare(source, rig, changes, arm) for source in scenarios]
    for scenario, loaded in prepared:
        with show.results_only():
            outcome, interrupted = run_scenario(scenario, loaded, out, show.notice)
        outcomes.append(outcome)
        if not as_json:
            show.line(f"{'PASS' if outcome.passed else 'FAIL'}  {outcome.name}")
            for each in outcome.verdicts:
                show.line(f"  {'pass' if each.passed else 'FAIL'}  {each.name}: {each.message}")
            show.line(f"  error: {outcome.error}" if outcome.error else f"  {outcome.recording}")
        if interrupted:
            break
    if junit:
        with new_file(junit, overwrite) as draft:
            draft.write_bytes(junit_xml(outcomes))
    passed = sum(outcome.passed for outcome in outcomes)
    if as_json:
        results = [vars(outcome) | {"passed": outcome.passed} for outcome in outcomes]
        show.as_json({"passed": passed == len(prepared), "scenarios": results})
    else:
        show.line(f"{passed} passed, {len(prepared) - passed} failed")
    if passed < len(prepared):
        raise typer.Exit(3 if any(each.unavailable for each in outcomes) else 1)
