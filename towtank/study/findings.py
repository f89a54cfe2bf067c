"""All that a campaign shows of its model and its ship, with one budget for the whole."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from towtank.common.errors import InputError
from towtank.config.rig import Rig
from towtank.hydro.reduction import ModelPoint, Reduction
from towtank.hydro.scaling import Scaling
from towtank.study.budget import EXACT, Budget
from towtank.study.campaign_result import Campaign
from towtank.study.points import Point
from towtank.study.ship import Prediction, predict


@dataclass(frozen=True)
class Findings:
    campaign: Campaign
    budget: Budget
    reduction: Reduction | None
    """None without the model's length and wetted area."""
    speeds: list[float]
    """The carriage's, for the rows of tables."""
    warnings: list[str]
    ship: Prediction | None = None

    @property
    def scaling(self) -> Scaling | None:
        return self.reduction if isinstance(self.reduction, Scaling) else None

    @property
    def chief_speed(self) -> float:
        """That of the fastest row which was measured."""
        inside = [speed for speed in self.speeds if self.campaign.basis(speed) != "extrapolated"]
        return max(inside or self.speeds)

    def by_law(self, speed: float) -> ModelPoint:
        assert self.reduction is not None
        return self.reduction.model_point(speed, self.campaign.curve.resistance(speed).value)

    def measured(self, point: Point) -> ModelPoint | None:
        if self.reduction is None or not self.reduction.blockage.holds(point.speed):
            return None
        return self.reduction.model_point(point.speed, point.force)

    def campaign_json(self) -> dict[str, Any]:
        content: dict[str, Any] = self.campaign.to_json() | {"warnings": self.warnings}
        for entry, point in zip(content["steady"], self.campaign.points, strict=True):
            steps = self.measured(point)
            entry["coefficients"] = steps and vars(steps)
        return content


def _reduction(rig: Rig) -> Reduction | None:
    return None if rig.model.lacks("length", "wetted_area") else Reduction(rig.model, rig.tank)


def findings(
    rig: Rig, found: Campaign, speeds: Sequence[float] = (), by_prohaska: bool = False
) -> Findings:
    """As far as the rig describes the model."""
    if by_prohaska or not rig.model.lacks("length", "wetted_area", "scale"):
        scaling, budget, ship = predict(rig, found, speeds, by_prohaska)
        rows = [row.steps.model_speed for row in ship.rows]
        return Findings(found, budget, scaling, rows, ship.warnings, ship)
    reduction, rows, notes = _reduction(rig), list(speeds or found.usual_speeds()), list[str]()
    if reduction:
        rows, notes = reduction.usable(rows)
        steps = [reduction.model_point(v, found.curve.resistance(v).value) for v in rows]
        notes += reduction.warnings(steps)
    notes = [*found.warnings, *notes, *found.about_speeds(rows)]
    return Findings(found, Budget(found, rig.uncertainty, reduction), reduction, rows, notes)


def findings_of_runs(rig: Rig, found: Campaign) -> Findings:
    """Of the model alone, with only the uncertainty that its runs show."""
    reduction, notes, points = _reduction(rig), list[str](), found.kept_points
    speeds = found.usual_speeds()
    if reduction and points:
        try:
            kept, notes = reduction.usable([point.speed for point in points])
            steps = [reduction.model_point(p.speed, p.force) for p in points if p.speed in kept]
            notes += reduction.warnings(steps)
            speeds = [speed for speed in speeds if reduction.blockage.holds(speed)] or kept
        except InputError as error:
            reduction, notes = None, [str(error)]
    budget = Budget(found, EXACT, reduction)
    return Findings(found, budget, reduction, speeds, found.warnings + notes)
