"""Denoising with nothing known in advance."""

from dataclasses import dataclass
from typing import Any, Literal, overload

import numpy as np
from numpy.typing import ArrayLike

from .._core import Array, ChannelAxis, Image, Source, check_choice, check_flag, check_per_channel
from ..identify import NoiseModel
from ..identify._default import identify_noise
from ..identify._model import KINDS
from ..identify._noise_sample import NoiseSample
from ..restoration._bm3d import CHUNK_REACH
from ._plan import Plan, make_plan
from ._run import run_plan

_PROFILES = {"best": "normal", "fast": "fast"}
_OTHER_NAMES = {"gaussian": "additive", "uniform": "additive", "speckle": "multiplicative"}


@dataclass(frozen=True)
class DenoiseReport:
    """What :func:`denoise` found and did. It prints as two sentences.

    Attributes
    ----------
    noise : imnoise.identify.NoiseModel
        The noise, as found or given. Pass it as ``noise`` to treat other frames alike.
    steps : tuple of str
        Empty if the image came back unchanged; ``noise`` then says why.
    """

    noise: NoiseModel
    steps: tuple[str, ...]

    def __str__(self) -> str:
        done = "; ".join(self.steps) or "left the image unchanged"
        return f"{self.noise} {done[0].upper()}{done[1:]}."


@overload
def denoise(image: ArrayLike, *, return_report: Literal[True], **options: Any) -> tuple[Array, DenoiseReport]: ...
@overload
def denoise(image: ArrayLike, *, return_report: Literal[False] = False, **options: Any) -> Array: ...
def denoise(  # type: ignore[misc]
    image: ArrayLike,
    *,
    noise: NoiseModel | str | ArrayLike | None = None,
    quality: Literal["best", "fast"] = "best",
    return_report: bool = False,
    channel_axis: ChannelAxis = "auto",
    workers: int | None = None,
) -> Array | tuple[Array, DenoiseReport]:
    """Find out what noise an image holds, and remove it.

    Parameters
    ----------
    image : array_like
        A 2-D or 3-D image, with or without channels, in any units. A Dask array gives a lazy result.
    noise : NoiseModel, str, float or sequence of float, optional
        What you know of the noise: a model; a kind, whose strength is then measured; or the sigma of white
        additive noise. The kinds are those of :class:`~imnoise.identify.NoiseModel`, with ``"gaussian"``,
        ``"uniform"`` and ``"speckle"`` as other names.
    quality : {"best", "fast"}
        BM3D's normal profile, or its fast one.
    return_report : bool
        Also return a :class:`DenoiseReport`. For a Dask array, this reads the sample at once.
    channel_axis : "auto", None or int
        See :ref:`contract`.
    workers : int, optional
        The number of threads.

    Returns
    -------
    denoised : ndarray
        Of the image's shape and dtype. It equals the image if that is clean, flat or too small to judge.
    report : DenoiseReport
        Only if ``return_report`` is true.

    Notes
    -----
    1. :func:`~imnoise.identify.noise_type` identifies the noise.
    2. Impulses are filled as by :func:`~imnoise.restoration.remove_impulses`. A few hot pixels do not count as
       impulse noise, for they may be stars or spots: call that function first to remove them.
    3. The variance is made the same at all levels: by the generalised Anscombe transform for photon noise, the
       logarithm for multiplicative noise, or else the measured curve.
    4. :func:`~imnoise.restoration.bm3d` runs. Coarse noise gets its measured spectrum, and a second run at half size.
    5. The exact unbiased inverse [1]_ maps back. It allows for clipping, so shadows and highlights keep their level.

    References
    ----------
    .. [1] M. Mäkitalo and A. Foi, "Optimal inversion of the generalized Anscombe transformation for
           Poisson-Gaussian noise", IEEE Transactions on Image Processing 22(1), 2013.

    Examples
    --------
    >>> import imnoise
    >>> clean = imnoise.data.dead_leaves()
    >>> noisy = imnoise.add_noise(clean, "poisson", gain=4, rng=0)
    >>> denoised, report = imnoise.denoise(noisy, return_report=True)
    >>> report.noise.kind, imnoise.metrics.isnr(clean, noisy, denoised) > 8
    ('poisson', True)
    """
    source = Source.check(image, channel_axis, workers)
    profile, workers = _PROFILES[check_choice("quality", quality, _PROFILES)], source.workers

    def learn(sample: Image) -> tuple[NoiseModel, Plan]:
        noise_sample = NoiseSample(sample, workers)
        model = _resolve_noise(noise_sample, noise)
        return model, make_plan(noise_sample, model)

    def apply(whole: Image, learned: tuple[NoiseModel, Plan]) -> Image:
        return run_plan(whole, learned[1], profile, workers)

    learned = source.learn(learn, now=check_flag("return_report", return_report))
    result = source.apply(apply, learned, [2 * reach for reach in CHUNK_REACH])
    return (result, DenoiseReport(learned[0], learned[1].steps(profile))) if return_report else result


def _resolve_noise(noise_sample: NoiseSample, noise: NoiseModel | str | ArrayLike | None) -> NoiseModel:
    if isinstance(noise, NoiseModel):
        return noise
    if noise is None:
        return identify_noise(noise_sample)
    if not isinstance(noise, str):
        sigmas = check_per_channel("noise", noise, noise_sample.image.channels)
        return NoiseModel("additive", tuple(sigmas) if np.ndim(noise) else sigmas[0])
    if check_choice("noise", noise, (*KINDS, *_OTHER_NAMES)) == "none":
        return NoiseModel("none")
    return identify_noise(noise_sample, _OTHER_NAMES.get(noise, noise))
