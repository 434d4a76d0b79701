"""Run a study file. Its keys are the keywords of the functions it calls."""

import inspect
import tomllib
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from geoloc._version import __version__
from geoloc.errors import InputError, listing, require_choice, suggestion, warn
from geoloc.export.records import to_json
from geoloc.export.staging import staged
from geoloc.ingest.layers import read_zones
from geoloc.ingest.points import read_points
from geoloc.ingest.text import read_text
from geoloc.models.methods import read_method
from geoloc.models.registry import MODELS
from geoloc.models.variants import alternatives, read_counts, read_ranges, sweep
from geoloc.network.isochrones import time_limits
from geoloc.network.network import read_network
from geoloc.plan.plan import LINES, Plan
from geoloc.plan.plans import Plans
from geoloc.problem.problem import Problem

Study = dict[str, dict[str, Any]]
OUTPUTS = ("plan.gpkg", "map.html", "summary.json")
_SOMETIMES = ("convergence.png", "sweep.csv", "sweep.png", "alternatives.csv")
_SECTIONS = (
    *("network", "demand", "sites", "zones", "problem"),
    *("model", "sweep", "alternatives", "output"),
)


def run_study(path: Path, folder: Path, announce: Callable[[str], None]) -> tuple[Plan, list[str]]:
    """Solve the study, and write all its files in `folder` or none. Returns their names too."""
    study = read_study(path)
    _protect_inputs(study, folder)
    problem = _problem(study, announce)
    settings = dict(study["model"])
    model = MODELS[settings.pop("name")]
    announce("Choosing sites")
    with _blame("model"):
        plan = model(problem, **settings)
    others: dict[str, Plans] = {}
    if "sweep" in study:
        announce("Sweeping")
        with _blame("sweep"):
            others["sweep"] = sweep(model, problem, study["sweep"], **settings)
    if "alternatives" in study:
        announce("Looking for alternatives")
        with _blame("alternatives"):
            others["alternatives"] = alternatives(
                model, problem, **study["alternatives"], **settings
            )

    announce("Drawing isochrones and the map")
    with staged(folder) as scratch, _blame("output"):
        _write(study, plan, others, scratch)
        written = [name for name in (*OUTPUTS, *_SOMETIMES) if (scratch / name).exists()]
    if stale := [name for name in _SOMETIMES if name not in written and (folder / name).exists()]:
        warn(f"Left from an earlier run, and no part of this one: {listing(stale)}.")
    return plan, written


def _write(study: Study, plan: Plan, others: Mapping[str, Plans], folder: Path) -> None:
    output = study.get("output", {})
    plan.to_file(folder / "plan.gpkg", **output)
    plan.to_file(folder / "map.html", **output)
    record = plan._record(output.get("title"), output.get("credit"))
    record["tables"] = plan.tables(isochrones=output.get("isochrones"))
    record |= {"settings": study["model"], "geoloc_version": __version__}
    for name, plans in others.items():
        plans.to_file(folder / f"{name}.csv")
        record[name] = plans.table.to_dict("records")
    if "sweep" in others:
        others["sweep"].plot("mean_time" if plan.objective is None else "objective").savefig(
            folder / "sweep.png"
        )
    if plan.history is not None:
        plan.plot_convergence().savefig(folder / "convergence.png")
    (folder / "summary.json").write_text(to_json(record), encoding="utf-8")


def read_study(path: Path) -> Study:
    """The study with every key checked, and its paths made absolute, before any slow work."""
    try:
        study = _parse(read_text(path, None, []))
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            f"{path.name} is not valid TOML: {error}. Text needs straight quotation marks, and "
            "Windows paths need 'single quotes' or forward slashes."
        ) from None
    for section, keys in study.items():
        if section not in _SECTIONS:
            raise InputError(
                f"{path.name}: '{section}' is not a section. {suggestion(section, _SECTIONS)}"
            )
        if not isinstance(keys, dict):
            raise InputError(
                f"{path.name}: write {section} as a heading, [{section}], above its keys."
            )
    for section in ("demand", "sites", "model"):
        if section not in study:
            raise InputError(
                f"{path.name} has no [{section}] section. Add one; `geoloc demo` writes an example."
            )
    if "network" not in study and "speed" not in study.get("problem", {}):
        raise InputError(
            f"{path.name} has no [network] section. Add one with the road layer as its source, or "
            "give a straight-line `speed` under [problem]."
        )
    if "name" not in study["model"]:
        raise InputError(f"[model] needs a `name`. {suggestion('', MODELS)}")
    with _blame("model"):
        require_choice("name", study["model"]["name"], MODELS)
    for section, keys in study.items():
        with _blame(section):
            _check_keys(keys, _keys_of(section, study))
            if "source" in keys:
                keys["source"] = _beside(path, keys["source"])
    with _blame("model"):
        read_method(study["model"].get("method", "exact"))
    with _blame("sweep"):
        for method in read_ranges(study.get("sweep", {"seed": [0]})).get("method", []):
            read_method(method)
    with _blame("alternatives"):
        read_counts(**study.get("alternatives", {}))
    with _blame("output"):
        output = study.get("output", {})
        require_choice("lines", output.get("lines", LINES[0]), LINES)
        if output.get("isochrones", []) != []:
            time_limits(output["isochrones"], "isochrones")
    return study


def _parse(text: str) -> Study:
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError:
        # Text pasted from a web page has no-break spaces between its keys and values.
        return tomllib.loads(text.replace("\u00a0", " "))


def _keys_of(section: str, study: Study) -> dict[str, bool]:
    """A section's keys, and whether each is required."""
    travel = Problem.on_network if "network" in study else Problem.straight_line
    model = _parameters(MODELS[study["model"]["name"]], "problem")
    return {
        "network": _parameters(read_network),
        "demand": _parameters(read_points) | {"weight": False},
        "sites": _parameters(read_points),
        "zones": _parameters(read_points, "x", "y"),
        "problem": _parameters(travel, "network", "demand", "sites", "weight", "zones"),
        "model": {"name": True} | model,
        "sweep": dict.fromkeys(model, False),
        "alternatives": _parameters(read_counts),
        "output": _parameters(Plan.explore, "self"),
    }[section]


def _parameters(function: Callable[..., Any], *without: str) -> dict[str, bool]:
    parameters = inspect.signature(function).parameters.values()
    return {p.name: p.default is p.empty for p in parameters if p.name not in without}


def _check_keys(given: Mapping[str, Any], known: Mapping[str, bool]) -> None:
    for key in given:
        if key not in known:
            raise InputError(f"Unknown key '{key}'. {suggestion(key, known)}")
    for key, required in known.items():
        if required and key not in given:
            raise InputError(f"The key '{key}' is missing. Add a line `{key} = ...`.")


def _beside(study: Path, source: object) -> Path:
    if not isinstance(source, str):
        raise InputError(
            f"source={source!r} is not a path. Put the file's name in quotation marks."
        )
    return (study.parent / Path(source.replace("\\", "/")).expanduser()).resolve()


def _protect_inputs(study: Study, folder: Path) -> None:
    outputs = [(folder / name).resolve() for name in (*OUTPUTS, *_SOMETIMES)]
    for section, keys in study.items():
        if keys.get("source") in outputs:
            raise InputError(
                f"[{section}] reads {keys['source'].name}, which this run would overwrite. "
                "Choose another folder with --out."
            )


def _problem(study: Study, announce: Callable[[str], None]) -> Problem:
    network = zones = None
    if "network" in study:
        announce("Reading roads")
        with _blame("network"):
            network = read_network(**study["network"])
    announce("Reading demand and sites")
    with _blame("demand"):
        demand = read_points(**{k: v for k, v in study["demand"].items() if k != "weight"})
    with _blame("sites"):
        sites = read_points(**study["sites"])
    if "zones" in study:
        with _blame("zones"):
            zones = read_zones(**study["zones"])
    announce("Finding travel times")
    options = {"weight": study["demand"].get("weight"), "zones": zones, **study.get("problem", {})}
    if network is None:
        return Problem.straight_line(demand, sites, **options)
    return Problem.on_network(network, demand, sites, **options)


@contextmanager
def _blame(section: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"[{section}] {error}") from None
