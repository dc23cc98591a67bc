"""The public noise model, with its checks and its description in words."""

import math
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field, fields, replace
from functools import partial
from typing import Any, Literal, Self

import numpy as np

from ..._core import Array, Image, check_choice, check_flag, check_number, check_per_channel
from ..measure import PATTERNS
from ..spectrum import neighbour_correlation
from .curve import NoiseCurve
from .field_checks import check_clipping, check_covariance, check_impulses, check_map, check_spectrum
from .json_format import VERSION, check_version, from_plain, to_plain
from .law import DISTRIBUTIONS

IMPULSE_KINDS = ("salt_and_pepper", "random_impulse")
KINDS = ("none", "additive", "multiplicative", "poisson", "rician", *IMPULSE_KINDS, "unknown")

OTHER_NAMES = {"gaussian": "additive", "uniform": "additive", "speckle": "multiplicative"}  # These are add_noise's.
PerChannel = float | tuple[float, ...]
_BOUNDS: dict[str, dict[str, Any]] = {
    "sigma": {},
    "gain": {},
    "amount": {"highest": 1},
    "offset": {"lowest": -math.inf},
    "relative_sigma": {},
    "correlation": {"lowest": -1, "highest": 1},
    "floor": {},
}
PER_CHANNEL = tuple(_BOUNDS)
# These are dropped, and not refused, when replace() changes the kind to one that they do not apply to.
_MEASURED_DETAILS = ("impulses", "distribution", "floor")
# The kinds that each field applies to, apart from the impulse kinds, which may have any of them.
_ONLY_FOR = {
    "amount": (),
    "impulses": (),
    "gain": ("poisson",),
    "relative_sigma": ("multiplicative",),
    "floor": ("multiplicative",),
}
_PLAIN_CORRELATION = 0.1  # Less than this between neighbours or channels does not show, and is not mentioned.
_SPECKLE_TEXT: dict[str | None, str] = {
    "gamma": " (speckle)",
    "nakagami": " (speckle in amplitude)",
    "log_gamma": " (speckle in decibels)",
}
_MOST_LISTED = 4  # More values than this are printed as a range.


class Evidence(Mapping[str, Any]):
    """A mapping that cannot be changed, and can be pickled."""

    def __init__(self, items: Mapping[str, Any]) -> None:
        self._items = dict(items)

    def __getitem__(self, key: str) -> Any:
        return self._items[key]

    def __iter__(self) -> Any:
        return iter(self._items)

    def __len__(self) -> int:
        return len(self._items)

    def __repr__(self) -> str:
        return repr(self._items)


@dataclass(frozen=True, eq=False)
class NoiseModel:
    """All that is known of an image's noise. It prints as a sentence, and :func:`imnoise.denoise` accepts one.

    :func:`noise_type` gives a complete model. Nothing is measured again when that is used, so it treats every frame
    alike. Change one with :func:`dataclasses.replace`, or build your own from what you know, as in
    ``NoiseModel("poisson", gain=2.5, sigma=3)``. Then the strength, ``amount``, ``impulses``, ``clipping``,
    ``distribution``, ``floor`` and ``mosaic`` are measured on each image if you leave them out or give None. The
    numbers are floats, or tuples with one value per channel.

    Attributes
    ----------
    kind : str
        ``"none"``, ``"additive"``, ``"multiplicative"``, ``"poisson"``, ``"rician"`` (the magnitude of a complex
        image, as in MRI), ``"salt_and_pepper"``, ``"random_impulse"`` or ``"unknown"``. ``"gaussian"`` and
        ``"uniform"`` are taken for ``"additive"``, and ``"speckle"`` for ``"multiplicative"``.
    sigma : float or tuple
        For ``"multiplicative"``, the multiplier's deviation. For ``"unknown"``, the typical deviation.
        For ``"rician"``, the deviation of the real and of the imaginary part. Otherwise the deviation of the additive
        part, in the image's units.
    gain : float or tuple
        Photon noise, of variance ``gain * (value - offset)``, alone or beneath impulses.
    amount : float or tuple
        The share of pixels that are impulses. In a model with no ``impulses``, 0 means that it is left out.
    offset : float or tuple
        The value of no light, for photon and multiplicative noise.
    relative_sigma : float or tuple
        The deviation of a multiplier, alone or beneath impulses. For ``"multiplicative"`` it is another name for
        ``sigma``.
    correlation : float or tuple
        The correlation of the noise between adjacent pixels; 0 if it is white. Without a ``spectrum`` it stands for
        noise that was blurred by a Gaussian. With one it is a summary of that. Replacing either one replaces the other.
    spectrum : ndarray or None
        The variance of each coefficient of the 8x8 DCT, over the variance that the other fields give: white noise
        has 1 everywhere. Its shape is (1, 8, 8), or has one plane for each component of the opponent colour space.
    map : ndarray or None
        The factor on the deviation by place. Its axes are (y, x) or (z, y, x), of any size, and it is stretched
        over the image.
    covariance : ndarray or None
        How the channels share their noise, as a matrix over the variances that the other fields give. None stands for
        the identity. Grain that is alike in all channels has 1 everywhere.
    curve : NoiseCurve or None
        The measured deviation against the mean. Where no formula is to be trusted, that is for ``"unknown"`` and
        for correlated noise that is not multiplicative, it gives the shape, and ``sigma`` and ``gain`` the scale.
    clipping : tuple or None
        The ``(low, high)`` at which values are cut off, for all channels or for each; infinite where they are not.
    distribution : {"gaussian", "gamma", "nakagami", "log_gamma"} or None
        The distribution of the multiplier. Speckle's is ``"gamma"`` in intensity and ``"nakagami"`` in amplitude. In
        decibels it is additive noise, and ``"log_gamma"``.
    floor : float, tuple or None
        The deviation that multiplicative noise keeps at black.
    impulses : tuple of mapping, or None
        For each channel, the values of ``"black"`` and ``"white"``, the proportions of ``"pepper"``, ``"salt"``,
        ``"random"`` and ``"lone"`` impulses, and the range and noise that the filling goes by.
    mosaic : str, False or None
        The colours of a raw sensor's 2x2 pattern, such as ``"RGGB"``. Only the place of the greens matters.
    darkening : float
        Where the ``curve`` is followed: by how many deviations the noisy mean lies under the truth. A camera's tone
        curve does that to strong noise.
    mix_channels : bool
        Whether up to four channels are colours, which are denoised together. Stains are not.
    confidence : float
        The chance that ``kind`` is right, as learned on simulated images.
    evidence : mapping
        The figures behind the choice, and a ``"reason"`` for ``"none"`` and ``"unknown"``.
    version : int
        The version of the format of :meth:`to_dict`.

    Examples
    --------
    >>> import json
    >>> from imnoise.identify import NoiseModel
    >>> model = NoiseModel("poisson", gain=2.5, sigma=3, clipping=(0, 4095))
    >>> NoiseModel.from_dict(json.loads(json.dumps(model.to_dict()))) == model
    True
    """

    kind: str
    sigma: PerChannel = None  # type: ignore[assignment]
    gain: PerChannel = 0.0
    amount: PerChannel = 0.0
    _: KW_ONLY
    offset: PerChannel = 0.0
    relative_sigma: PerChannel = 0.0
    correlation: PerChannel = 0.0
    spectrum: Array | None = field(default=None, repr=False)
    map: Array | None = field(default=None, repr=False)
    covariance: Array | None = field(default=None, repr=False)
    curve: NoiseCurve | None = field(default=None, repr=False)
    clipping: tuple[Any, ...] | None = field(default=None, repr=False)
    distribution: Literal["gaussian", "gamma", "nakagami", "log_gamma"] | None = field(default=None, repr=False)
    floor: PerChannel | None = field(default=None, repr=False)
    impulses: tuple[Mapping[str, Any], ...] | None = field(default=None, repr=False)
    mosaic: str | Literal[False] | None = field(default=None, repr=False)
    darkening: float = field(default=0.0, repr=False)
    mix_channels: bool = field(default=True, repr=False)
    confidence: float = 1.0
    evidence: Mapping[str, Any] = field(default_factory=dict, repr=False)
    version: int = field(default=VERSION, repr=False)
    # Some fields repeat what others say. replace() passes on their old values here, which tells which was changed.
    _before: tuple[Any, ...] | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        set_field = partial(object.__setattr__, self)
        set_field("kind", OTHER_NAMES.get(check_choice("kind", self.kind, (*KINDS, *OTHER_NAMES)), self.kind))
        check_version(self.version)
        is_newly_built = self._before is None
        for name, bounds in _BOUNDS.items():
            # For other fields, and other kinds, 0 already says that a value is left out.
            may_be_none = name == "floor" or (name == "sigma" and self.kind == "additive")
            if (value := getattr(self, name)) is not None or not may_be_none:
                value = 0.0 if value is None else value
                numbers = check_per_channel(name, value, np.size(value), **bounds).tolist()
                set_field(name, tuple(numbers) if np.ndim(value) else numbers[0])
        set_field("spectrum", check_spectrum(self.spectrum))
        set_field("map", check_map(self.map))
        set_field("covariance", check_covariance(self.covariance))
        set_field("clipping", check_clipping(self.clipping))
        if self.impulses:
            set_field("impulses", tuple(Evidence(check_impulses(channel)) for channel in self.impulses))
        set_field("confidence", check_number("confidence", self.confidence, highest=1))
        set_field("evidence", Evidence(self.evidence))
        set_field("version", VERSION)
        set_field("darkening", check_number("darkening", self.darkening, highest=1))
        set_field("mix_channels", check_flag("mix_channels", self.mix_channels))
        if self.mosaic is not None and self.mosaic is not False:
            check_choice("mosaic", self.mosaic, PATTERNS)
        kinds_by_distribution = {name: (kind,) for kind, names in DISTRIBUTIONS.items() for name in names}
        if self.distribution is not None:
            check_choice("distribution", self.distribution, kinds_by_distribution)
        self._reconcile()
        only_for = _ONLY_FOR | {"distribution": kinds_by_distribution.get(self.distribution or "", ())}
        for name, kinds in only_for.items():
            if not _is_set(getattr(self, name)) or self.kind in (*kinds, *IMPULSE_KINDS):
                continue
            if name not in _MEASURED_DETAILS or is_newly_built:
                raise ValueError(f"{name}={getattr(self, name)} does not apply to kind={self.kind!r}; leave it out")
            set_field(name, None)  # it was measured for the kind that replace() has changed
        if np.any(self.gain) and np.any(self.relative_sigma):
            raise ValueError("noise is either of photons or multiplicative; give gain or relative_sigma, not both")

    def _reconcile(self) -> None:
        """Make the fields that repeat one another agree, in favour of whichever ``replace()`` has changed."""
        set_field = partial(object.__setattr__, self)
        before = self._before or (0.0, self.correlation)
        old_relative, old_correlation = before[:2]
        old_spectrum = before[2] if len(before) > 2 else self.spectrum  # A pickle of an earlier release lacks it.
        if self.kind == "multiplicative":
            is_new = self.relative_sigma != old_relative and np.any(self.relative_sigma)
            if is_new and self.sigma not in (old_relative, self.relative_sigma) and np.any(self.sigma):
                raise ValueError(
                    f"sigma={self.sigma} and relative_sigma={self.relative_sigma} are one thing here; give one"
                )
            set_field("sigma", self.relative_sigma if is_new else self.sigma)
            set_field("relative_sigma", self.sigma)
        is_new_spectrum = not np.array_equal(self.spectrum, old_spectrum)  # type: ignore[arg-type]
        if self.correlation != old_correlation and not is_new_spectrum:
            set_field("spectrum", None)
        elif self.correlation == old_correlation and is_new_spectrum:
            set_field("correlation", 0.0)
        if self.spectrum is not None and not np.any(self.correlation):
            set_field("correlation", round(neighbour_correlation(self.spectrum.mean(axis=0)), 6) + 0.0)
        set_field("_before", (self.relative_sigma, self.correlation, self.spectrum))

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Restore a pickle, and fill in any fields that were added since it was made."""
        self.__dict__.update(state)
        self.__post_init__()

    def __eq__(self, other: object) -> bool:
        return self.to_dict() == other.to_dict() if isinstance(other, NoiseModel) else NotImplemented

    def __hash__(self) -> int:
        return hash((self.kind, *(getattr(self, name) for name in _BOUNDS)))

    def to_dict(self) -> dict[str, Any]:
        """Return the attributes as plain Python values, ready for JSON."""
        names = [attribute.name for attribute in fields(self) if attribute.name[0] != "_"]
        return to_plain({name: getattr(self, name) for name in names})

    @classmethod
    def from_dict(cls, values: Mapping[str, Any]) -> Self:
        """Build a model from the values that :meth:`to_dict` gave, in this or any earlier release."""
        return cls(**from_plain(values, [attribute.name for attribute in fields(cls) if attribute.name[0] != "_"]))

    def __str__(self) -> str:
        reason = self.evidence.get("reason")
        if self.kind == "none" or (self.kind == "unknown" and not np.any(self.sigma)):
            verdict = "No noise to speak of" if self.kind == "none" else "The noise could not be judged"
            return f"{verdict}: {reason}." if reason else f"{verdict}."
        parts = []
        if self.kind in IMPULSE_KINDS:
            name = "salt and pepper" if self.kind == "salt_and_pepper" else "random-valued impulses"
            is_known = self.impulses or np.any(self.amount)
            parts.append(f"{name} on {_as_text(100 * np.array(self.amount))}% of the pixels" if is_known else name)
        if np.any(self.relative_sigma):
            strength = _as_text(100 * np.array(self.relative_sigma))
            parts.append(f"multiplicative noise{_SPECKLE_TEXT.get(self.distribution, '')} of {strength}% of the signal")
        elif self.kind == "rician":
            parts.append(f"Rician noise of sigma {_as_text(self.sigma)}")
        elif np.any(self.gain) or self.kind == "poisson":
            gain = f"gain {_as_text(self.gain)}" if np.any(self.gain) else "a gain that is yet to be measured"
            read = f" and read noise of sigma {_as_text(self.sigma)}" if np.any(self.sigma) else ""
            parts.append(f"photon (Poisson) noise of {gain}{read}")
        elif self.kind == "unknown":
            parts.append(f"noise of sigma about {_as_text(self.sigma)} that follows no standard law")
        elif self.sigma is None:
            parts.append("additive noise of a sigma that is yet to be measured")
        elif np.any(self.sigma) or not parts:
            parts.append(f"additive noise{_SPECKLE_TEXT.get(self.distribution, '')} of sigma {_as_text(self.sigma)}")
        sentence = ", over ".join(parts)
        if np.max(self.correlation) >= _PLAIN_CORRELATION:
            sentence += f", coarser than a pixel (neighbours correlate by {_as_text(self.correlation, 2)})"
        if self.covariance is not None and len(self.covariance) > 1:
            shared = self.covariance[np.triu_indices(len(self.covariance), 1)] / self.covariance.diagonal().mean()
            if np.abs(shared).max() >= _PLAIN_CORRELATION:
                sentence += f", shared between channels (they correlate by {_as_text(shared, 2)})"
        if self.map is not None:
            sentence += f", times {_as_text(self.map.min())} to {_as_text(self.map.max())} by place"
        if self.mosaic:
            sentence += ", in a raw mosaic"
        return f"{sentence[0].upper()}{sentence[1:]}; confidence {self.confidence:.0%}."


def _is_set(value: object) -> bool:
    return any(value) if isinstance(value, tuple) else bool(value)


def model_for(image: Image, base: NoiseModel | None = None, /, **values: Any) -> NoiseModel:
    """Return a new model, or ``base`` with changes. An array by channel becomes one number if the image is grey."""
    values |= {
        name: image.per_channel(value)
        for name, value in values.items()
        if name in _BOUNDS and isinstance(value, np.ndarray)
    }
    return replace(base, **values) if base else NoiseModel(**values)


def _as_text(values: Any, digits: int = 3) -> str:
    """Return each of a few values, or the range of many, as text."""

    def rounded(value: float) -> str:
        return f"{float(f'{value:.{digits}g}'):g}"

    if np.size(values) <= _MOST_LISTED:
        return " / ".join(map(rounded, np.atleast_1d(values)))
    low, high = rounded(np.min(values)), rounded(np.max(values))
    return low if low == high else f"{low} to {high}"
