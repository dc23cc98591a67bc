"""Carrying out a plan."""

from .._core import WHITE, Image, on_noisy_channels
from .._impulse_filler import fill_impulses
from ..restoration._bm3d import run_bm3d
from ._plan import Plan
from ._scales import denoise_scales
from ._stabilize import map_back, stabilize


def run_plan(image: Image, plan: Plan, profile: str, workers: int) -> Image:
    if plan.impulses:
        image = fill_impulses(image, plan.impulses, workers)
    method, noise = (run_bm3d, WHITE) if plan.autocovariance is None else (denoise_scales, plan.autocovariance)

    def clean(part: Image, chosen: list[int]) -> Image:
        stabilizers = [plan.stabilizers[c] for c in chosen]
        smooth = method(stabilize(part, stabilizers, workers), plan.sigmas[chosen], noise, profile, workers)
        return map_back(smooth, stabilizers, part, workers)

    return on_noisy_channels(image, plan.sigmas, clean)
