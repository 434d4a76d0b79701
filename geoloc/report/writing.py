"""Put a report together: the finding, the map, the evidence, and then all that was assumed."""

import os
from collections.abc import Iterable, Sequence
from dataclasses import replace
from datetime import date
from importlib.resources import files
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from geoloc.analysis.assessment import Assessment, assess
from geoloc.analysis.base import Analysis, require_plan
from geoloc.analysis.comparison import Comparison
from geoloc.analysis.demand import DemandProfile
from geoloc.analysis.holdout import Holdout
from geoloc.analysis.simulation import Simulation
from geoloc.errors import InputError, counted
from geoloc.export.files import write_text
from geoloc.export.records import setting_table
from geoloc.ingest.columns import display_names
from geoloc.mapping.findings import blind_spot_marks
from geoloc.plan.assumptions import speed_table
from geoloc.plan.beds import BedPlan
from geoloc.plan.front import Front
from geoloc.plan.plan import Lines, Minutes, Plan
from geoloc.plan.plans import Plans, Scenarios
from geoloc.plan.wording import amount
from geoloc.problem.travel import MappedTravel
from geoloc.report.blocks import Section, Table, picture, table
from geoloc.report.provenance import checksums, versions

Evidence: TypeAlias = Analysis | Plans | Front | pd.DataFrame | pd.Series

_ORDER = (
    Comparison,
    Holdout,
    Assessment,
    Simulation,
    pd.DataFrame,
    pd.Series,
    Plans,
    Front,
    DemandProfile,
)
_SITE_COLUMNS = (
    *("in_zone", "site_change", "tier", "vehicles", "load", "capacity_used", "covered_share"),
    *("mean_time", "max_time"),
)
_CAPTIONS = {
    "plans": "The plans side by side",
    "zones": "By zone",
    "groups": "By group",
    "bands": "By time band",
    "blind_spots": "Blind spots, by the demand that is missed in them",
    "response": "Response times and use of the fleet",
    "stations": "By station",
}
_MANY_SITES, _MOST_NAMED = 60, 6
_MOST_COLUMNS = 8


def write_report(
    plan: Plan,
    path: str | os.PathLike[str],
    *evidence: Evidence,
    title: str | None = None,
    introduction: str | None = None,
    credit: str | None = None,
    isochrones: Minutes = None,
    lines: Lines = "straight",
    inputs: Iterable[str | os.PathLike[str]] = (),
) -> list[Path]:
    """Write one .html page that works offline and prints on A4.

    Args:
        evidence: Results of `compare`, `assess`, `simulate`, `resample`, `accessibility`,
            `describe_demand`, `sweep` or `alternatives`; or a front. An assessment is always made.
        title, credit, isochrones, lines: As for the plan's map.
        introduction: Your own words on the question and the data, set above the findings.
        inputs: Files whose checksums are to be listed.
    """
    import jinja2

    require_plan(plan)
    if (path := Path(path).expanduser()).suffix.lower() not in (".html", ".htm"):
        raise InputError(
            f"Cannot write {path.name}: end the name in .html. A browser prints a PDF."
        )
    for part in evidence:
        if not isinstance(part, _ORDER):
            raise InputError(
                f"A report cannot show a {type(part).__name__}. For another plan, give compare(…)."
            )
    parts = [*evidence]
    if not any(isinstance(part, Assessment) for part in parts):
        given = isochrones is not None and np.size(isochrones)  # type: ignore[arg-type]
        parts.append(assess(plan, bands=isochrones if given else None))
    parts.sort(key=lambda part: [isinstance(part, kind) for kind in _ORDER].index(True))
    analyses = [part for part in parts if isinstance(part, Analysis)]
    lead, *findings = plan._findings()
    findings[-1:-1] = [line for part in analyses for line in part._headlines()]
    if plan.status == "optimal":
        findings[-1] = (
            findings[-1].removesuffix(".") + ": no choice does better on the model's measure."
        )
    if len(names := display_names(plan.sites, "Site")[plan._result.open]) <= _MOST_NAMED:
        findings.insert(0, f"Open: {'; '.join(names)}.")
    sections = [
        _the_plan(plan, next(p for p in analyses if isinstance(p, Assessment)), isochrones, lines),
        *(_evidence(part, plan) for part in parts),
        *_losses(plan),
        _assumptions(plan, analyses),
        _proof(plan),
        _inputs(plan, [inputs] if isinstance(inputs, str | os.PathLike) else [*inputs]),
    ]
    template = (files("geoloc.report") / "report.html.j2").read_text(encoding="utf-8")
    page = jinja2.Environment(autoescape=True, trim_blocks=True).from_string(template)
    text = page.render(
        title=str(title or "Plan of sites"), credit=plan._credit(credit), lead=lead,
        introduction=introduction,
        findings=findings, sections=sections, date=date.today().isoformat(),
        notes=len(_notes(plan, analyses)),
    )  # fmt: skip
    return write_text(text, path)


def _the_plan(plan: Plan, judged: Assessment, isochrones: Minutes, lines: Lines) -> Section:
    from geoloc.mapping.printed import draw_inset

    section, problem, result = Section("The plan"), plan._problem, plan._result
    if isinstance(problem._travel, MappedTravel):
        scene = plan._scene(isochrones, lines, None, None)
        if (spots := judged.layers().get("blind_spots")) is not None and len(plan.demand) > 200:
            pins = {
                name: marks
                for name, marks in scene.layers.items()
                if marks and marks[-1].kind == "pins" and marks[-1].size > 10
            }
            rest = {name: marks for name, marks in scene.layers.items() if name not in pins}
            scene = replace(
                scene, layers=rest | {"Blind spots": blind_spot_marks(spots, scene.plane)} | pins
            )
        section.blocks.append(
            picture(
                draw_inset(scene),
                "The sites, the land and demand that they reach, and what they miss",
            )
        )
    own = plan._site_columns()
    sites = pd.DataFrame({name: plan.sites[name].array for name in _SITE_COLUMNS if name in own})
    sites = sites.set_axis(pd.Index(display_names(problem.sites, "Site"), name="site"))[result.open]
    if "tier" in sites:
        sites["tier"] = sites["tier"].map({1: "lower", 2: "upper"})
    sites = sites.sort_values([*sites.columns.intersection(["tier"]), "load"], ascending=False)
    section.blocks.append(table(sites, "Open sites", problem._unit, most=_MANY_SITES))
    if isinstance(plan, BedPlan):
        beds = result.site_tables["beds"].set_axis(pd.Index(display_names(problem.sites, "Site")))
        section.blocks += [table(beds, "Beds"), picture(plan.plot_beds(), "Beds and patients")]
    if plan.projects is not None and len(plan.projects) and result.design:
        works = result.design.tables(problem)["projects"]
        works = works.set_axis(pd.Index(display_names(works, "Project"), name="project"))
        columns = ["kind", "built_km", "speed", "cost", "weight_covered", "travel_saved"]
        section.blocks.append(table(works.filter(columns), "Road works", most=_MANY_SITES))
    if "criteria" in result.tables:
        section.blocks.append(table(result.tables["criteria"], "How the upper tier was scored"))
    return section


def _evidence(part: Evidence, plan: Plan) -> Section:
    unit = plan._problem._unit
    if isinstance(part, Analysis):
        pictures = [picture(figure, caption) for caption, figure in part._figures().items()]
        tables = [
            _analysis_table(name, frame, unit)
            for name, frame in part.tables().items()
            if name in _CAPTIONS or name.startswith("by_")
        ]
        return Section(
            part._heading, part._findings(), blocks=[*tables[:1], *pictures, *tables[1:]]
        )
    if isinstance(part, pd.Series):
        return _accessibility(part, plan)
    if isinstance(part, pd.DataFrame):
        return _resampled(part)
    if isinstance(part, Front):
        words = (
            "Each of these plans is better than the others in some way. The knee is a compromise."
        )
        rows = part._brief().select_dtypes("number")
        rows = rows[(rows.index % (len(rows) // 15 + 1) == 0) | (rows.index == part._knee)]
        caption = "The plans" if len(rows) == len(part) else f"Some of the {len(part):,} plans"
        shown = table(
            rows.drop(columns=["x", "y"], errors="ignore").iloc[:, :_MOST_COLUMNS], caption, unit
        )
        return Section("The trade-off", [words], blocks=[picture(part.plot(), ""), shown])
    return _other_plans(part, plan)


def _analysis_table(name: str, frame: pd.DataFrame, unit: str) -> Table:
    caption = _CAPTIONS.get(name, "By " + name.removeprefix("by_"))
    if name == "bands":  # the chart has the zones
        frame = frame.iloc[: frame["band"].nunique()].set_index("band")
    if "points" in frame and frame["points"].eq(frame["weight"]).all():
        frame = frame.drop(columns="points")
    return table(
        frame.iloc[:, : _MOST_COLUMNS + 1], caption, unit, most=5 if name == "blind_spots" else 30
    )


def _other_plans(plans: Plans, plan: Plan) -> Section:
    frame, ranked = plans.table, plans._varied == ["rank"]
    wanted = [*plans._varied, "status", "objective", "sites_open", "covered_share", "mean_time"]
    wanted += ["cost", "vehicles", "opens", "closes", "reason"]
    shown = table(
        frame[[*dict.fromkeys(c for c in wanted if c in frame)]],
        "",
        plan._problem._unit,
        index=False,
    )
    shown.headings[:] = [plan._result.measure if h == "Objective" else h for h in shown.headings]
    if ranked:
        return Section("If a site cannot be had", ["The next best plans."], blocks=[shown])
    scenarios = isinstance(plans, Scenarios)
    y = "mean_time" if plan.objective is None else "objective"
    figure = (
        plans.plot("covered_share" if plan._result.model == "max_cover" else y)
        if not scenarios
        else plans.plot()
    )
    figure.set_size_inches(8, 3.2)
    heading = "With and without road works" if scenarios else "With other settings"
    return Section(heading, blocks=[picture(figure, ""), shown])


def _resampled(frame: pd.DataFrame) -> Section:
    if "chosen_share" not in frame:
        raise InputError("The only table that a report can show is that of resample.")
    own = frame.loc[frame["selected"], "chosen_share"]
    words = (
        "The incidents were drawn again at random many times, and the sites chosen afresh. "
        f"Of this plan's {counted(len(own), 'site')}, {(own >= 0.9).sum():,} came up at least nine "
        "times in ten. One that comes up less often has a rival that is about as good."
    )
    rows = frame[frame["selected"] | (frame["chosen_share"] > 0)].set_index("name")
    return Section("How firm the choice is", [words], blocks=[table(rows.rename_axis("site"), "")])


def _accessibility(scores: pd.Series, plan: Plan) -> Section:
    if scores.name != "accessibility" or not scores.index.equals(plan.demand.index):
        raise InputError("The only series that a report can show is this plan's accessibility.")
    rows = pd.DataFrame(
        {"demand": plan._problem._weight, "supply": scores.array * plan._problem._weight}
    )
    zoning = plan._zoning
    rows["zone"] = "All" if zoning is None else zoning.demand_zones
    sums = rows.groupby("zone").sum().query("demand > 0")
    sums["supply_per_1,000"] = 1000 * sums.pop("supply") / sums["demand"]
    words = "Each site's supply is shared among all who can reach it (two-step floating catchment)."
    return Section("Supply within reach", [words], blocks=[table(sums, "")])


def _losses(plan: Plan) -> list[Section]:
    if not 1 < len(plan.selected) <= _MANY_SITES:
        return []
    losses, names = plan.losses(), display_names(plan._problem.sites, "Site")
    losses["main_backup"] = losses["main_backup"].astype(object).map(names.to_dict())
    wanted = ["main_backup", "covered_share", "mean_time"] + ["stranded"] * bool(
        losses["stranded"].any()
    )
    shown = losses.set_index("name").rename_axis("site lost").filter(wanted)
    words = "The service that is left if one site is out of action; the worst loss comes first."
    return [
        Section(
            "If a site is lost", [words], blocks=[table(shown, "", plan._problem._unit, most=10)]
        )
    ]


def _notes(plan: Plan, analyses: Sequence[Analysis]) -> list[str]:
    return [*dict.fromkeys([*plan.notes, *(note for part in analyses for note in part.notes)])]


def _assumptions(plan: Plan, analyses: Sequence[Analysis]) -> Section:
    total, points = plan._problem._weight.sum(), counted(len(plan.demand), "point")
    words = (
        f"The demand is {points}"
        + bool(total != len(plan.demand)) * f" with a total weight of {amount(total)}"
        + f", and there were {counted(len(plan.sites), 'site')} to choose from. "
        "Shares and means go by weight. "
        "Travel times are modelled, not observed, and are the same at all hours."
    )
    section = Section("Assumptions and warnings", [words], _notes(plan, analyses))
    if (speeds := speed_table(plan._problem)) is not None:
        if speeds["slowest_kmh"].equals(speeds["fastest_kmh"]):
            speeds = speeds[["km", "median_kmh"]].rename(columns={"median_kmh": "km/h"})
        section.blocks.append(table(speeds, "Speeds, by class of road"))
    section.blocks.append(table(setting_table(plan._settings), "Settings", most=500, index=False))
    return section


def _proof(plan: Plan) -> Section:
    if plan.objective is None:
        return Section(
            "Could it be better?", ["These sites were given. No better ones were sought."]
        )
    words: list[Any] = [
        f"The model's own measure is “{plan._result.measure}”: {amount(plan.objective)}."
    ]
    if plan.bound is None or plan.gap is None or plan.gap == float("inf"):
        words.append("It comes from a search that gives no proof, so a better plan may exist.")
    else:
        words.append(f"No plan can do better than {amount(plan.bound)}, a gap of {plan.gap:.2%}.")
        proven = (
            "That proves it the best for these data and settings, though others may tie with it."
        )
        words.append(
            proven if plan.status == "optimal" else "A better plan may lie within that gap."
        )
    return Section("Could it be better?", [" ".join(words)])


def _inputs(plan: Plan, inputs: Sequence[str | os.PathLike[str]]) -> Section:
    sums = table(checksums(inputs, plan._problem), "", most=500)
    return Section("Data and programs", [f"Made with {versions()}."], blocks=[sums])
