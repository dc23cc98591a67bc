"""Print the decibels that denoise loses against being told the truth: python -m training.estimator.judge PICTURES"""

import csv
import sys
import warnings
from argparse import ArgumentParser
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy import fft

import imnoise
from imnoise._core import Array
from imnoise._noise.model import NoiseCurve, NoiseModel
from imnoise._noise.spectrum import BLOCK_SIDE, opponent_matrix

from ..instruments.cases import Case, draw_case
from ..scenes.photographs import Photographs

_SIDE, _LEVELS = 192, 12
_ERROR_FLOOR = 1  # on a scale of 255, which is 48 dB: a clean picture cannot be told any better
_SPECKLES: dict[str | None, Any] = {"multiplicative": "gaussian", "gamma": "gamma", "nakagami": "nakagami"}


class Verdict(NamedTuple):
    instrument: str
    lost: float
    gained: float
    is_right: bool | None  # the kind; None if there is no one right answer
    confidence: float
    has_warned: bool


def true_model(case: Case) -> NoiseModel:
    shot = case.shot
    if shot.law == "none":
        return NoiseModel("none")
    errors = (shot.seen - shot.clean) / (1 if shot.level is None else shot.level)
    levels = np.quantile(shot.clean, (np.arange(_LEVELS) + 0.5) / _LEVELS, axis=(1, 2)).T
    if shot.deviation:
        deviations = shot.deviation(levels[:, None] + 0.0)[:, 0] + 1e-3
    else:
        by_level = (error.ravel()[np.argsort(clean, None)] for error, clean in zip(errors, shot.clean, strict=True))
        deviations = np.sqrt([[np.mean(part**2) + 0.05 for part in np.array_split(own, _LEVELS)] for own in by_level])
    noise = shot.noise
    if not shot.deviation:
        noise = errors / [np.interp(*own) for own in zip(shot.clean, levels, deviations, strict=True)]
    shared: dict[str, Any] = {"spectrum": None if noise is None else _spectrum(noise), "map": shot.level}
    shared |= {"mix_channels": not case.are_stains, "mosaic": False}
    if shot.law in _SPECKLES:
        relative = float(deviations[0, -1] / levels[0, -1])
        return NoiseModel("multiplicative", relative, distribution=_SPECKLES[shot.law], **shared)
    sigma = tuple(np.median(deviations, axis=1))
    if shot.law in ("additive", "rician", "log_gamma"):
        return NoiseModel("rician" if shot.law == "rician" else "additive", sigma, **shared)
    rising = levels + 1e-6 * np.arange(_LEVELS)
    curve = NoiseCurve(tuple(map(tuple, rising)), tuple(map(tuple, deviations)))
    return NoiseModel("unknown", sigma, curve=curve, **shared)


def _spectrum(noise: Array) -> Array:
    mixed = np.tensordot(opponent_matrix(len(noise)), noise, 1)[:, 3:-5, 3:-5]  # off JPEG's grid
    blocks = mixed.reshape(len(noise), -1, BLOCK_SIDE, _SIDE // BLOCK_SIDE - 1, BLOCK_SIDE)
    return np.mean(fft.dctn(blocks, axes=(2, 4), norm="ortho") ** 2, axis=(1, 3))


def judge(case: Case) -> Verdict:
    shot = case.shot
    with warnings.catch_warnings(action="ignore", category=imnoise.ImnoiseWarning):
        blind, report = imnoise.denoise(shot.seen, quality="fast", channel_axis=0, return_report=True)
        told = imnoise.denoise(shot.seen, noise=true_model(case), quality="fast", channel_axis=0)
    before, ours, best = (
        10 * np.log10(np.mean((x - shot.clean) ** 2) + _ERROR_FLOOR) for x in (shot.seen, blind, told)
    )
    kind = "multiplicative" if shot.law in _SPECKLES else "additive" if shot.law == "log_gamma" else shot.law
    is_right = None if kind is None else report.noise.kind == kind
    has_warned = bool(report.audit and report.audit.warnings)
    return Verdict(case.instrument, ours - best, before - ours, is_right, report.noise.confidence, has_warned)


def draw_cases(photographs: Photographs, count: int, unseen: bool) -> Iterator[Case]:
    for index in range(count):
        rng = np.random.default_rng([0, unseen, index])
        yield draw_case(rng, photographs, 3 if index % 4 == 3 else 1, _SIDE, unseen=unseen, impulses=False)


def summary(name: str, verdicts: list[Verdict]) -> list[str]:
    lost = [own.lost for own in verdicts]
    figures = np.mean(lost), np.median(lost), np.quantile(lost, 0.95), max(lost), min(own.gained for own in verdicts)
    return [name, str(len(verdicts)), *(f"{figure:.2f}" for figure in figures)]


def main(arguments: list[str] | None = None) -> None:
    parser = ArgumentParser(prog="python -m training.estimator.judge", description=__doc__)
    parser.add_argument("pictures", type=Path, help="a folder of clean photographs; only those held out are used")
    parser.add_argument("--cases", type=int, default=240, help="a quarter as many more are of unseen kinds of scene")
    options = parser.parse_args(arguments)
    photographs = Photographs(options.pictures, held_out=True)
    seen, unseen = (
        [judge(case) for case in draw_cases(photographs, count, flag)]
        for count, flag in ((options.cases, False), (max(options.cases // 4, 1), True))
    )
    groups = {
        name: [own for own in seen if own.instrument == name] for name in sorted({own.instrument for own in seen})
    }
    groups = {name.replace("_", " "): verdicts for name, verdicts in groups.items()}
    groups |= {"all of those": seen, "unseen kinds of scene": unseen}
    table = csv.writer(sys.stdout, lineterminator="\n")
    table.writerow(["Instrument", "cases", "mean", "median", "95th percentile", "worst", "least gained"])
    table.writerows(summary(name, verdicts) for name, verdicts in groups.items())
    for is_right in True, False:
        if chosen := [own.confidence for own in seen + unseen if own.is_right is is_right]:
            print(f"kind {'right' if is_right else 'wrong'}: {len(chosen)}, at {np.mean(chosen):.0%}", file=sys.stderr)
    print(f"warned: {sum(own.has_warned for own in seen + unseen)}", file=sys.stderr)


if __name__ == "__main__":
    main()
