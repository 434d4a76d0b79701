"""The data and studies that come with geoloc."""

import filecmp
import shutil
from pathlib import Path

from geoloc.errors import require_choice
from geoloc.export.staging import staged

DEMOS = {"trauma": "coquimbo"}
"""Each bundled study, and the sample in whose folder its file lies."""


def sample_data(name: str = "coquimbo") -> Path:
    """The folder of a bundled data set. Its README.md says what is real and what is simulated.

    >>> (sample_data("coquimbo") / "roads.shp").exists()
    True
    """
    require_choice("name", name, dict.fromkeys(DEMOS.values()))
    in_wheel = Path(__file__).parent / "_sample_data" / name
    return in_wheel if in_wheel.is_dir() else Path(__file__).parents[1] / "sample_data" / name


def demo_study(name: str) -> Path:
    require_choice("demo", name, DEMOS)
    return sample_data(DEMOS[name]) / f"{name}.toml"


def copy_demo(study: Path, folder: Path) -> list[Path]:
    """Put a bundled study and its data in `folder`. Returns the changed files that were kept."""
    kept = []
    with staged(folder) as scratch:
        for file in sorted(study.parent.iterdir()):
            copy = folder / file.name
            if file.suffix == ".toml" and file != study:
                continue
            if not copy.exists():
                shutil.copyfile(file, scratch / file.name)
            elif not filecmp.cmp(file, copy, shallow=False):
                kept.append(copy)
    return kept
