"""Train one stage of the estimator: python -m training.estimator PICTURES EXAMPLES OUT.npz --steps 20000"""

from argparse import ArgumentParser
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import torch

from imnoise._noise.estimator import ESTIMATOR_VERSION
from imnoise._weights import read_weights

from ..instruments.cases import draw_case
from ..loop import Schedule
from ..scenes.photographs import Photographs
from .examples import examples_of
from .fitting import Examples, fit, judged
from .network import Estimator

_CASES_PER_FILE = 500
_SIDES, _SIDE_SHARES = (32, 64, 128, 192, 256), (0.04, 0.12, 0.3, 0.34, 0.2)
_COLOUR = 0.33


def stored_examples(path: Path, photographs: Photographs, seed: int, cases: int, unseen: bool = False) -> Examples:
    """Those in a file, which is made if it is missing."""
    if not path.exists():
        rng, examples = np.random.default_rng([seed, unseen]), []
        for _ in range(cases):
            channels, side = 3 if rng.random() < _COLOUR else 1, int(rng.choice(_SIDES, p=_SIDE_SHARES))
            examples += examples_of(rng, draw_case(rng, photographs, channels, side, unseen=unseen))
        with path.with_suffix(".draft").open("wb") as file:
            stacked: dict[str, Any] = {name: np.stack([own[name] for own in examples]) for name in examples[0]}
            np.savez(file, **stacked)
        path.with_suffix(".draft").replace(path)
    with np.load(path) as stored:
        return dict(stored)


def main(arguments: list[str] | None = None) -> None:
    parser = ArgumentParser(prog="python -m training.estimator", description=__doc__)
    parser.add_argument("pictures", type=Path, help="a folder of clean photographs")
    parser.add_argument("examples", type=Path, help="a folder in which to keep examples, at 150 kB a case")
    parser.add_argument("output", type=Path, help="the weights file to write; run again to resume a stopped stage")
    parser.add_argument("--start", type=Path, metavar="FILE", help="the weights of the stage before")
    parser.add_argument("--cases", type=int, default=30_000)
    parser.add_argument("--steps", type=int, required=True)
    parser.add_argument("--rate", type=float, default=0.008)
    parser.add_argument("--seed", type=int, default=0, help="give each stage its own")
    options = parser.parse_args(arguments)
    if not (options.pictures.is_dir() and options.output.parent.is_dir() and options.output.suffix == ".npz"):
        parser.error("pictures must be a folder, and output a .npz file in a folder that exists")

    torch.set_num_threads(1)  # so that a seed gives one result
    torch.set_flush_denormal(True)
    torch.manual_seed(options.seed)
    network, say, per_file = Estimator(), partial(print, flush=True), min(options.cases, _CASES_PER_FILE)
    if options.start:
        stored = read_weights(options.start, ESTIMATOR_VERSION)
        network.load_state_dict({name: torch.from_numpy(stored[name]).float() for name in network.state_dict()})
    options.examples.mkdir(exist_ok=True)
    photographs, held_out = (Photographs(options.pictures, held_out=flag) for flag in (False, True))
    files = [
        stored_examples(options.examples / f"{i} of {per_file} cases.npz", photographs, i + 1, per_file)
        for i in range(options.cases // per_file)
    ]
    examples = {name: np.concatenate([own.pop(name) for own in files]) for name in list(files[0])}
    checkpoint = options.output.with_suffix(".checkpoint")
    fit(network, examples, Schedule(options.steps, options.rate, 0.8, options.seed), checkpoint, say)
    weights = {name: weight.numpy() for name, weight in network.state_dict().items()}
    np.savez_compressed(options.output, version=ESTIMATOR_VERSION, **weights)
    checkpoint.unlink()
    for name, unseen in ("other pictures", False), ("other kinds of scene", True):
        kept = stored_examples(options.examples / f"{name}, {per_file} cases.npz", held_out, 0, per_file, unseen)
        say(f"{name}: {judged(network, kept)}")


if __name__ == "__main__":
    main()
