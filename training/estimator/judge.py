"""Print the decibels that denoise loses against being told the truth: python -m training.estimator.judge DATA"""

import csv
import sys
import warnings
from argparse import ArgumentParser
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy import fft

import imnoise
from imnoise._core import Array
from imnoise._noise.model import NoiseCurve, NoiseModel
from imnoise._noise.spectrum import BLOCK_SIDE, opponent_matrix

from ..instruments.pictures import Picture, Sources, draw_picture
from ..scenes.photographs import Photographs

_SIDE, _LEVELS = 160, 12
_ERROR_FLOOR = 4  # This is the variance of a clean photograph's own grain, on a scale of 255.
_LEAST_VARIANCE = 0.05  # This keeps the true curve above 0 where the picture is clean.
_LEAST_LEVEL = 0.5  # The true noise is measured where its map is at least this high.


class Verdict(NamedTuple):
    instrument: str
    lost: float
    gained: float
    has_warned: bool


def true_model(picture: Picture) -> NoiseModel:
    """Measure the curve, the spectrum and the covariance on the noise itself."""
    pair = picture.pair
    counts = pair.level >= _LEAST_LEVEL * pair.level.max()
    errors = counts * (picture.stored - picture.truth) / np.maximum(pair.level, 1e-6)
    if np.abs(errors).max() < 1:
        return NoiseModel("none")
    levels, deviations = np.zeros((2, len(errors), _LEVELS))
    for c, (clean, error) in enumerate(zip(picture.truth[:, counts], errors[:, counts], strict=True)):
        for index, members in enumerate(np.array_split(np.argsort(clean), _LEVELS)):
            levels[c, index] = clean[members].mean(dtype=np.float64) + 1e-3 * index  # The levels must rise.
            deviations[c, index] = np.sqrt(np.mean(error[members] ** 2) + _LEAST_VARIANCE)
    noise = errors / [np.interp(*curve) for curve in zip(picture.truth, levels, deviations, strict=True)]
    noise += 0.03 * np.random.default_rng(0).standard_normal(noise.shape)  # A clean channel needs a spectrum too.
    are_colours = len(noise) == 3 and not pair.are_unrelated
    return NoiseModel(
        "unknown",
        tuple(np.median(deviations, axis=1)),
        curve=NoiseCurve(tuple(map(tuple, levels)), tuple(map(tuple, deviations))),
        spectrum=_spectrum(noise) if are_colours else _spectrum(noise).mean(axis=0, keepdims=True),
        covariance=np.corrcoef(noise.reshape(3, -1)) if are_colours else None,
        map=np.maximum(pair.level, 0.01) if np.ptp(pair.level) else None,
        mix_channels=not pair.are_unrelated,
        mosaic=False,
    )


def _spectrum(noise: Array) -> Array:
    mixed = np.tensordot(opponent_matrix(len(noise)), noise, 1)[:, 3:-5, 3:-5]  # This is off JPEG's grid.
    blocks = mixed.reshape(len(noise), -1, BLOCK_SIDE, _SIDE // BLOCK_SIDE - 1, BLOCK_SIDE)
    variances = np.mean(fft.dctn(blocks, axes=(2, 4), norm="ortho") ** 2, axis=(1, 3))
    return variances / variances.mean(axis=(1, 2), keepdims=True)


def judge(picture: Picture) -> Verdict:
    with warnings.catch_warnings(action="ignore", category=imnoise.ImnoiseWarning):
        blind, report = imnoise.denoise(picture.stored, channel_axis=0, return_report=True)
        told = imnoise.denoise(picture.stored, noise=true_model(picture), channel_axis=0)
    before, ours, best = (
        10 * np.log10(np.mean((image - picture.truth) ** 2) + _ERROR_FLOOR) for image in (picture.stored, blind, told)
    )
    return Verdict(picture.instrument, ours - best, before - ours, bool(report.audit and report.audit.warnings))


def draw_pictures(sources: Sources, count: int, unseen: bool) -> Iterator[Picture]:
    for index in range(count):
        rng = np.random.default_rng([0, unseen, index])
        yield draw_picture(rng, sources, 3 if index % 2 else 1, _SIDE, unseen=unseen, impulses=False)


def summary(name: str, verdicts: list[Verdict]) -> list[str]:
    lost = [verdict.lost for verdict in verdicts]
    figures = np.mean(lost), np.median(lost), np.quantile(lost, 0.95), max(lost), min(v.gained for v in verdicts)
    warned = sum(verdict.has_warned for verdict in verdicts)
    return [name, str(len(verdicts)), *(f"{figure:.2f}" for figure in figures), str(warned)]


def main(arguments: list[str] | None = None) -> None:
    parser = ArgumentParser(prog="python -m training.estimator.judge", description=__doc__)
    parser.add_argument("data", type=Path, help="holds train and train_textures; only the pictures held out are used")
    parser.add_argument("--cases", type=int, default=240, help="half as many more have unseen edits and scenes")
    options = parser.parse_args(arguments)
    sources = Sources(*(Photographs(options.data / name, held_out=True) for name in ("train", "train_textures")))
    seen = [judge(picture) for picture in draw_pictures(sources, options.cases, False)]
    unseen = [judge(picture) for picture in draw_pictures(sources, max(options.cases // 2, 1), True)]
    groups = {
        name.replace("_", " "): [verdict for verdict in seen if verdict.instrument == name]
        for name in sorted({verdict.instrument for verdict in seen})
    }
    groups |= {"all of those": seen, "unseen edits and scenes": unseen}
    table = csv.writer(sys.stdout, lineterminator="\n")
    table.writerow(["Instrument", "cases", "mean", "median", "95th percentile", "worst", "least gained", "warned"])
    table.writerows(summary(name, verdicts) for name, verdicts in groups.items())


if __name__ == "__main__":
    main()
