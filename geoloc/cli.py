"""The `geoloc` command."""

import gc
import os
import sys
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import click

from geoloc._version import __version__
from geoloc.errors import DataWarning, GeolocError, warn

_INTERRUPTED = 130
_FOLDER = click.Path(file_okay=False, path_type=Path)


@click.group(context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="geoloc")
def main() -> None:
    """Choose sites for trauma centres, ambulance stations and hospitals on real roads."""


@main.command()
@click.argument("study", type=click.Path(path_type=Path))
@click.option("--out", type=_FOLDER, help="Where to write. Default: NAME-results beside NAME.toml.")
def run(study: Path, out: Path | None) -> None:
    """Run a study file; write plan.gpkg, map.html and summary.json."""
    with _plain_messages():
        _run(study, out or study.parent / f"{study.stem}-results")


@main.command()
@click.argument("name", default="trauma")
@click.option(
    "--out", type=_FOLDER, default="geoloc-demo", show_default=True, help="Where to write."
)
def demo(name: str, out: Path) -> None:
    """Run a bundled study, and leave it there to edit.

    \b
    trauma    Two tiers of trauma centres.
    stations  Where to add and move ambulance stations.
    fleet     How many ambulances it takes, and where.
    roads     Stations and road works from one budget.
    reliable  Centres and roads that still serve when a centre fails.
    beds      Where a new hospital goes, and every hospital's beds.

    The first three are set on the real roads of Coquimbo and La Serena, Chile, with simulated
    incidents and sites. The last three are set in a simulated mountain county.
    """
    with _plain_messages():
        from geoloc.samples import copy_demo, demo_study

        study = demo_study(name)
        kept = copy_demo(name, out)
        _run(study, out)
        if kept:
            names = ", ".join(file.name for file in kept)
            click.echo(f"This was the bundled study. Your changes to {names} were kept, not used.")
        click.echo(
            f'To try changes, edit {study.name} there and run: geoloc run "{out / study.name}"'
        )


def _run(study: Path, folder: Path) -> None:
    from geoloc.study.running import run_study

    gc.freeze()  # or each batch of new geometries has the collector sweep all the libraries again
    started = time.monotonic()

    def announce(step: str) -> None:
        if sys.stderr.isatty():
            click.echo(f"{step}…", err=True)

    plan, written = run_study(study, folder, announce)
    click.echo(plan)
    for note in plan.notes:  # some are too mild to have been warned about
        warn(note)
    click.echo(f"Wrote {', '.join(written)} in {folder} ({time.monotonic() - started:.0f} s).")


@contextmanager
def _plain_messages() -> Iterator[None]:
    """Show an error as one line, or else the warnings, without Python's file names and stack."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", DataWarning)
        try:
            yield
        except GeolocError as error:
            raise click.ClickException(str(error)) from None
        except KeyboardInterrupt:
            click.echo("\nStopped. Earlier results are untouched.", err=True)
            os._exit(_INTERRUPTED)  # at once: HiGHS may still be running in its thread
    for message in dict.fromkeys(str(warning.message) for warning in caught):
        click.echo(f"Note: {message}", err=True)
