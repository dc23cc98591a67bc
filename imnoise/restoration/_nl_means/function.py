"""The public function ``nl_means``, which checks its arguments and chooses the settings."""

from typing import Literal

from numpy.typing import ArrayLike

from ..._core import (
    Array,
    ChannelAxis,
    Image,
    Source,
    check_choice,
    check_flag,
    check_integer,
    check_number,
    check_odd,
    refuse_unused,
)
from ..._noise.estimator import resolve_sigma
from ..._noise.measure import noisy_channels, on_noisy_channels, zero_for_clean_alpha
from .presets import Preset, choose_preset, largest_preset, plain_preset
from .run import Settings, run_nl_means

_LARGEST_PATCH = {2: 101, 3: 21}  # by the number of spatial axes


def nl_means(
    image: ArrayLike,
    sigma: ArrayLike | None = None,
    *,
    h: float | None = None,
    patch_size: int | None = None,
    window_size: int | None = None,
    mode: Literal["patch", "pixel"] | None = None,
    weighting: Literal["compensated", "plain"] = "compensated",
    preselect: bool = False,
    pca_components: int | None = None,
    preset: Literal["tuned", "buades"] | None = None,
    data_range: float | None = None,
    mask: ArrayLike | None = None,
    axes: str | None = None,
    channel_axis: ChannelAxis = "auto",
    workers: int | None = None,
) -> Array:
    r"""Replace each pixel by a mean of the pixels whose surroundings look like its own.

    Parameters
    ----------
    image : array_like
        A 2-D or 3-D image, with or without channels. A Dask array gives a lazy result.
    sigma : float or array_like, optional
        The noise's standard deviation, for all channels, for each, or as a map by pixel. Estimated if left out.
    h : float, optional
        The strength, in the image's units. More is smoother. Compensated weighting wants 0.4 to
        0.8 sigma; plain weighting sums where that one averages, so it wants several sigma.
    patch_size, window_size : int, optional
        The odd sides of the patches compared and of the window searched. The window's radius is cut
        down to the image's size. Time grows with the window's area, and little with the patch.
    mode : {"patch", "pixel"}, optional
        ``"pixel"`` estimates the centre of each patch. ``"patch"``, the default of compensated
        weighting, estimates whole patches and averages them: better, and about 3 times slower.
    weighting : {"compensated", "plain"}
        See the notes.
    preselect : bool
        Leave out the patches whose mean differs by more than 3 standard errors, or whose variance
        by more than a factor of 2, after [3]_. The paper's ratio of means would depend on the offset.
    pca_components : int, optional
        Compare patches on this many principal components. Compensated weighting only.
    preset : {"tuned", "buades"}, optional
        The table from which compensated weighting takes the patch, window and h not given.
        ``"buades"`` is that of [2]_. The default has smaller windows, and is faster and better.
    data_range : float, optional
        The value that stands for 255 in those tables. Without it the default preset has one setting for all levels of
        noise, so that a pixel depends only on those near it; giving it gains up to half a decibel on photographs, and
        more on drawings. ``"buades"`` needs a range. By default it takes 255 for an 8-bit image, and otherwise the
        range that the scene appears to fill.
    mask : array_like of bool, optional
        True where a pixel is valid. NaN and masked entries are invalid too.
    axes : str, optional
        A letter for each axis, such as ``"TZYX"``, in place of ``channel_axis``.
    channel_axis : "auto", None or int
        See :ref:`contract`.
    workers : int, optional
        The number of threads.

    Returns
    -------
    ndarray
        Of the image's shape and dtype. Weights and corrections are float32, whatever the dtype.

    See Also
    --------
    bm3d, cnn : Better, and slower.
    bilateral : Compares single pixels.

    Notes
    -----
    With :math:`d` the summed squared difference of two patches of :math:`n` values:

    ``"plain"`` [1]_
        :math:`w = e^{-d/h^2}`. Points outside the image count for nothing. The default patch and
        window are 7 and 21, or 3 and 7 in 3-D.
    ``"compensated"`` [2]_
        :math:`w = e^{-\max(d/n - 2\sigma^2, 0)/h^2}`. Borders are mirrored. Channels of unequal
        sigma are first scaled to their root mean square.

    In both, the centre takes the largest weight of the others. In compensated weighting it takes at
    least :math:`e^{-30}`, so that a pixel like no other stays as it is.

    Where the default preset chooses ``h`` for a 2-D image, patches are compared on a slightly blurred copy, and sigma
    stands for the noise left in that copy. That gains as much as ``pca_components``, at almost no cost. With your own
    ``h`` the formulas hold as they stand.

    To tune it, change ``sigma`` or ``h`` first: more is smoother. Strong noise wants a larger patch. A larger window
    costs time, and seldom helps. :ref:`performance` shows what each option gains and costs.

    References
    ----------
    .. [1] A. Buades, B. Coll and J.-M. Morel, "A review of image denoising algorithms, with a new one", Multiscale
           Modeling and Simulation 4(2), 2005. :doi:`10.1137/040616024`
    .. [2] A. Buades, B. Coll and J.-M. Morel, "Non-local means denoising", IPOL 1, 2011.
           :doi:`10.5201/ipol.2011.bcm_nlm`
    .. [3] P. Coupé et al., "An optimized blockwise nonlocal means denoising filter for 3-D magnetic resonance images",
           IEEE Transactions on Medical Imaging 27(4), 2008. :doi:`10.1109/TMI.2007.906087`

    Examples
    --------
    >>> import imnoise
    >>> clean = imnoise.data.dead_leaves()
    >>> noisy = imnoise.add_noise(clean, sigma=25, rng=0)
    >>> imnoise.metrics.isnr(clean, noisy, imnoise.restoration.nl_means(noisy)) > 6
    True
    """
    source = Source.check(image, mask, axes, channel_axis, workers, takes_dask=True)
    ndim, workers = source.ndim, source.workers
    plain = check_choice("weighting", weighting, ("compensated", "plain")) == "plain"
    preselect = check_flag("preselect", preselect)
    patchwise = not plain if mode is None else check_choice("mode", mode, ("patch", "pixel")) == "patch"
    h = None if h is None else check_number("h", h)
    if patch_size is not None:
        patch_size = check_odd("patch_size", patch_size, highest=_LARGEST_PATCH[ndim])
    window_size = None if window_size is None else check_odd("window_size", window_size)
    if pca_components is not None:
        pca_components = check_integer("pca_components", pca_components, lowest=1)
    preset_name = "tuned" if preset is None else check_choice("preset", preset, ("tuned", "buades"))
    data_range = None if data_range is None else check_number("data_range", data_range, positive=True)
    needs_table = not plain and None in (h, patch_size, window_size)
    if plain:
        unused = {"pca_components": pca_components, "preset": preset, "data_range": data_range}
        refuse_unused("to weighting='plain'", mode="patch" if patchwise else None, **unused)
    elif not needs_table:
        refuse_unused("once h, patch_size and window_size are all given", preset=preset, data_range=data_range)
    needs_sigma = not plain or h is None or preselect
    if not needs_sigma:
        refuse_unused("to weighting='plain' once h is given", sigma=sigma)
    if source.is_dask:
        refuse_unused("to a Dask array, whose chunks would each get their own basis", pca_components=pca_components)

    def learn(sample: Image) -> tuple[Array, Array, Preset]:
        sigmas = resolve_sigma(sample, workers) if needs_sigma else zero_for_clean_alpha(sample, workers) * h
        # An h still asks for smoothing when there is no noise anywhere.
        strengths = sigmas if sigmas.any() or not h else zero_for_clean_alpha(sample, workers)
        chosen = noisy_channels(sample, sigmas).chosen
        part = sample.select(chosen or [0])
        if plain:
            return sigmas, strengths, plain_preset(ndim, part.channels, patch_size)
        return sigmas, strengths, choose_preset(preset_name, part, sigmas[chosen or [0]], data_range)

    def apply(whole: Image, learned: tuple[Array, Array, Preset]) -> Image:
        sigmas, strengths, defaults = learned
        patch, window = patch_size or defaults.patch_size, window_size or defaults.window_size
        smoothing = defaults.smoothing if h is None and pca_components is None else 0
        settings = Settings(
            patch, window, h, defaults.h_over_sigma, plain, patchwise, preselect, pca_components, smoothing
        )

        def run(part: Image, chosen: list[int]) -> Image:
            return run_nl_means(part, sigmas[chosen], settings, workers)

        return on_noisy_channels(whole, strengths, run)

    largest = plain_preset(ndim, 1, patch_size) if plain else largest_preset(preset_name, ndim)
    reach = (window_size or largest.window_size) // 2 + (patch_size or largest.patch_size) // 2 * 2
    if h is None:  # patches may be compared on a blurred copy
        reach += 1
    return source.with_sigma(sigma).run(learn, apply, [reach] * ndim)
