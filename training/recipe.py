"""Read the recipe, and record what each set of weights was made from."""

import hashlib
import subprocess
import tomllib
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

RECIPE = Path(__file__).with_name("recipe.toml")
PACKAGE = Path(__file__).parents[1] / "imnoise"


@dataclass(frozen=True)
class Stage:
    """One table of the recipe. docs/training.rst explains each key."""

    name: str
    task: str
    pictures: list[str]
    seed: int
    steps: int
    rate: float
    decay: float = 0.8
    start: list[str] | None = None
    ships_as: str | None = None
    channels: int | None = None
    widths: list[int] | None = None
    blocks: list[int] | None = None
    pointwise: bool | None = None
    pilot: bool | None = None
    bfloat16: bool | None = None
    rounds: list[int] | None = None
    cases: int | None = None

    @property
    def settings(self) -> dict[str, Any]:
        """The settings that decide the result. A checkpoint or a finished file is only reused if they are the same."""
        return {key: value for key, value in asdict(self).items() if value is not None and key != "ships_as"}


def read_recipe(path: Path = RECIPE) -> dict[str, Stage]:
    """Return the stages by name, in the order in which they run."""
    stages: dict[str, Stage] = {}
    for name, table in tomllib.loads(path.read_text(encoding="utf-8-sig")).items():
        try:
            stage = Stage(name, **table)
        except TypeError as error:
            raise ValueError(f"{path}: [{name}] has a key that is wrong or missing ({error})") from None
        if missing := set(stage.start or ()) - stages.keys():
            raise ValueError(f"{path}: [{name}] starts from {', '.join(missing)}, which is no stage above it")
        stages[name] = stage
    return stages


def with_prerequisites(stages: dict[str, Stage], names: list[str]) -> list[Stage]:
    """Return the named stages and all that they start from, in the recipe's order. No names mean all stages."""
    if unknown := set(names) - stages.keys():
        raise ValueError(f"the recipe has no stage {', '.join(unknown)}; it has {', '.join(stages)}")
    wanted = set(names or stages)
    for stage in reversed(stages.values()):
        if stage.name in wanted:
            wanted.update(stage.start or ())
    return [stage for stage in stages.values() if stage.name in wanted]


def current_commit() -> str | None:
    """Return the commit of this checkout, or None if it is no git checkout or its code differs from the commit."""

    def git(*arguments: str) -> str:
        command = ["git", *arguments]
        return subprocess.run(command, cwd=PACKAGE.parent, capture_output=True, text=True, check=True).stdout

    try:
        if git("status", "--porcelain", "training", "imnoise"):
            return None
        return git("rev-parse", "HEAD").strip()
    except (OSError, subprocess.CalledProcessError):
        return None


def describe_folder(folder: Path) -> dict[str, Any]:
    """Return the number of files in a folder, and one SHA-256 digest of their names and contents."""
    digest, paths = hashlib.sha256(), sorted(path for path in folder.iterdir() if path.is_file())
    for path in paths:
        digest.update(path.name.encode() + path.read_bytes())
    return {"files": len(paths), "sha256": digest.hexdigest()}
