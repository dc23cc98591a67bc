"""Run the recipe: python -m training DATA OUT [STAGE ...]. Run it again to resume after a stop."""

import json
import shutil
from argparse import ArgumentParser
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import torch

from imnoise._core import atomic_output
from imnoise._weights import read_provenance

from .deblur.schedule import ScheduleTask
from .deblur.task import DeblurTask
from .denoiser.task import DenoiserTask
from .estimator.task import EstimatorTask
from .loop import Task, train
from .recipe import PACKAGE, RECIPE, Stage, current_commit, describe_folder, read_recipe, with_prerequisites

TASKS: dict[str, type[Task]] = {
    "estimator": EstimatorTask,
    "denoiser": DenoiserTask,
    "schedule": ScheduleTask,
    "deblur": DeblurTask,
}


def run_stage(stage: Stage, data: Path, out: Path, commit: str | None) -> Path:
    """Make the stage's weights file, unless it is there already, and return its path."""
    path, log = out / f"{stage.name}.npz", partial(print, f"{stage.name}:", flush=True)
    origin: dict[str, Any] = {
        "recipe": stage.settings,
        "data": {name: describe_folder(data / name) for name in stage.pictures},
        "start": [read_provenance(out / f"{name}.npz") for name in stage.start or ()],
    }
    if path.exists():
        if not (read_provenance(path) or {}).items() >= origin.items():
            raise ValueError(f"{path} was made from other settings or pictures; remove it, or name another folder")
        log("done already")
        return path
    torch.manual_seed(stage.seed)
    task, checkpoint = TASKS[stage.task](stage, data, out), path.with_suffix(".checkpoint")
    network, record = train(task, checkpoint, origin, commit, log)
    arrays: dict[str, Any] = task.to_arrays(network) | {"provenance": json.dumps(origin | record)}
    with atomic_output(path) as draft, draft.open("wb") as file:
        np.savez(file, **arrays)  # Compression would save a tenth, and delay every start.
    checkpoint.unlink()
    return path


def take_shipped_starts(recipe: dict[str, Stage], stages: list[Stage], out: Path) -> None:
    """Copy into ``out`` the shipped weights of each stage that these start from, unless it is there or among them."""
    for name in {name for stage in stages for name in stage.start or ()} - {stage.name for stage in stages}:
        if (out / f"{name}.npz").exists():
            continue
        if not (shipped := recipe[name].ships_as):
            raise ValueError(f"the weights of [{name}] are not shipped; name that stage too")
        shutil.copyfile(PACKAGE / shipped, out / f"{name}.npz")


def main(arguments: list[str] | None = None) -> None:
    parser = ArgumentParser(prog="python -m training", description=__doc__)
    parser.add_argument("data", type=Path, help="the folder that holds the recipe's folders of clean pictures")
    parser.add_argument("out", type=Path, help="the folder for weights, checkpoints and examples")
    parser.add_argument("stages", nargs="*", metavar="STAGE", help="run only these, and what they start from")
    parser.add_argument("--recipe", type=Path, default=RECIPE, metavar="FILE", help="another recipe, for a trial")
    parser.add_argument("--steps", type=int, metavar="N", help="cut every stage to so many steps, for a trial")
    parser.add_argument("--install", action="store_true", help="copy the results into the package")
    parser.add_argument("--further", action="store_true", help="start from the weights in OUT, or the shipped ones")
    options = parser.parse_args(arguments)
    commit, is_trial = current_commit(), options.steps is not None or options.recipe != RECIPE
    if options.install and is_trial:
        parser.error("the weights of a trial are not installed; put its settings in the recipe, and commit that")
    if commit is None and not is_trial:
        parser.error("commit your changes first, so that the weights can name the code that made them")

    torch.set_num_threads(1)  # With more, a seed would not give one result.
    torch.set_flush_denormal(True)
    try:
        recipe = read_recipe(options.recipe)
        stages = with_prerequisites(recipe, options.stages)
        options.out.mkdir(parents=True, exist_ok=True)
        if options.further and options.stages:
            stages = [stage for stage in stages if stage.name in options.stages]
            take_shipped_starts(recipe, stages, options.out)
        for stage in stages:
            if stage.task not in TASKS:
                raise ValueError(f"[{stage.name}] has the task {stage.task!r}; it must be one of {', '.join(TASKS)}")
            path = run_stage(replace(stage, steps=options.steps or stage.steps), options.data, options.out, commit)
            if options.install and stage.ships_as and stage.name in (options.stages or [stage.name]):
                TASKS[stage.task].install(path, PACKAGE / stage.ships_as)
    except (OSError, ValueError) as error:
        parser.exit(1, f"{parser.prog}: {error}\n")


if __name__ == "__main__":
    main()
