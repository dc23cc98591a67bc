"""Carrying out a plan."""

import numpy as np

from .._core.arrays import Array
from .._core.image import Image
from .._kernels import pointwise
from ..identify._channels import on_noisy_channels
from ..identify._fill import fill_impulses
from ..restoration._bm3d_noise import WHITE
from ..restoration._bm3d_stages import run_bm3d
from ._plan import Plan, stabilize
from ._scales import denoise_scales

_SAME = (np.array([0.0, 1]), np.array([0.0, 1]))


def run_plan(image: Image, plan: Plan, profile: str, workers: int) -> Image:
    if plan.impulses:
        image = fill_impulses(image, plan.impulses, workers)

    def clean(part: Image, chosen: Array) -> Image:
        stabilizers, units = [plan.stabilizers[c] for c in chosen], plan.sigmas[chosen]
        if plan.autocovariance is None:
            smooth = run_bm3d(stabilize(part, stabilizers, workers), units, WHITE, profile, workers)
        else:
            smooth = denoise_scales(stabilize(part, stabilizers, workers), units, plan.autocovariance, profile, workers)
        if not any(stabilizers):
            return smooth
        result = part.empty_like()
        for source, target, stabilizer in zip(smooth.pixels, result.pixels, stabilizers, strict=True):
            knots, values = stabilizer.inverse if stabilizer else _SAME
            pointwise.apply_curve(source[None], target[None], knots, values, workers)
        return result

    return on_noisy_channels(image, plan.sigmas, clean)
