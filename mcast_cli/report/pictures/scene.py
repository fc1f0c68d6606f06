"""A result as a picture, described once for the figure, DOT and the page."""

import math
from dataclasses import dataclass

import numpy as np

from mcast_cli.model.result import MethodResult, Result
from mcast_cli.model.tolerances import AGREEMENT
from mcast_cli.report.pictures.legend import Entry, legend_entries, remarks
from mcast_cli.report.pictures.panel import Panel, draw_panel
from mcast_cli.report.pictures.shapes import Box
from mcast_cli.report.pictures.stage import Stage, stage_for
from mcast_cli.report.pictures.strands import colours_by_arc


@dataclass(frozen=True, eq=False)
class Scene:
    result: Result
    stage: Stage
    panels: list[Panel]  # methods with the same plan share one
    extent: Box  # holds every panel
    legend: list[Entry]
    remarks: list[str]


def build_scene(result: Result, room: tuple[float, float] | None = None) -> Scene:
    stage = stage_for(result, room)
    panels = [draw_panel(stage, tuple(rows)) for rows in _by_plan(result, stage)]
    extent = stage.frame
    for panel in panels:
        extent = extent.joined(panel.extent.grown(1))
    legend = list(legend_entries(stage, panels))
    return Scene(result, stage, panels, extent, legend, list(remarks(stage, panels)))


def _by_plan(result: Result, stage: Stage) -> list[list[MethodResult]]:
    groups: list[list[MethodResult]] = []
    for row in result.methods.values():
        if group := next((group for group in groups if _same_plan(stage, group[0], row)), None):
            group.append(row)
        else:
            groups.append([row])
    return groups


def _same_plan(stage: Stage, first: MethodResult, second: MethodResult) -> bool:
    if first.plan is None or second.plan is None:
        is_same = stage.bottlenecks[first.method] == stage.bottlenecks[second.method]
        return first.plan is second.plan and is_same
    if colours_by_arc(first.plan) != colours_by_arc(second.plan):
        return False
    # On the same loads, coding may carry more than routing, and then its nodes do other things.
    if first.seeks_rate and not math.isclose(first.plan.rate, second.plan.rate, rel_tol=AGREEMENT):
        return False
    return np.allclose(first.plan.load, second.plan.load, rtol=AGREEMENT, atol=0)
