"""Write files beside their target and move them in only when all are whole."""

import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from geoloc.errors import GeolocError


@contextmanager
def staged(folder: Path) -> Iterator[Path]:
    """Give a scratch folder. Its files replace those in `folder`: all of them, or none."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        scratch = Path(tempfile.mkdtemp(prefix=".geoloc-", dir=folder))
    except OSError as error:
        raise GeolocError(
            f"Cannot write in {folder}: {error.strerror}. Choose another folder."
        ) from None
    new, old = scratch / "new", scratch / "old"
    try:
        new.mkdir()
        yield new
        _move_in(sorted(new.iterdir()), folder, old)
    except OSError as error:
        raise GeolocError(
            f"Cannot write in {folder}: {error}. Check for free space, and close any program that "
            "has the files open."
        ) from error
    finally:
        shutil.rmtree(new, ignore_errors=True)
        if not old.exists():  # otherwise it holds earlier files that could not be put back
            shutil.rmtree(scratch, ignore_errors=True)


def _move_in(files: list[Path], folder: Path, old: Path) -> None:
    targets = [folder / file.name for file in files]
    for target in targets:
        if target.is_dir():
            raise GeolocError(f"Cannot write {target}: that is a folder. Choose another name.")
        # SQLite would replay the open file's journal into the new one, and corrupt it.
        journal = target.with_name(f"{target.name}-wal")
        if journal.exists() and journal.stat().st_size:
            raise GeolocError(
                f"{target} is being edited. Close it in QGIS, or choose another name."
            )
    if len(files) == 1:
        files[0].replace(targets[0])
        return
    old.mkdir()
    try:
        for target in filter(Path.exists, targets):
            _keep(target, old / target.name)
    except BaseException:
        shutil.rmtree(old)
        raise
    try:
        for file, target in zip(files, targets, strict=True):
            file.replace(target)
    except BaseException:
        for file, target in zip(files, targets, strict=True):
            if file.exists():
                continue
            if (old / target.name).exists():
                (old / target.name).replace(target)
            else:
                target.unlink()
        shutil.rmtree(old)
        raise
    shutil.rmtree(old)


def _keep(file: Path, backup: Path) -> None:
    try:
        os.link(file, backup)
    except OSError:  # some drives have no hard links
        shutil.copy2(file, backup)
