"""The description of an image's noise."""

import math
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field, fields, replace
from typing import Any

import numpy as np

from .._core import Image, check_choice, check_number, check_per_channel
from ._curve import NoiseCurve

IMPULSE_KINDS = ("salt_and_pepper", "random_impulse")
KINDS = ("none", "additive", "multiplicative", "poisson", *IMPULSE_KINDS, "unknown")

PerChannel = float | tuple[float, ...]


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


@dataclass(frozen=True)
class NoiseModel:
    """What :func:`noise_type` found. It prints as a sentence, and :func:`imnoise.denoise` accepts one.

    Build your own from what you know, as in ``NoiseModel("poisson", gain=2.5, sigma=3)``. The numbers are
    floats, or tuples with one value per channel.

    Attributes
    ----------
    kind : str
        ``"none"``, ``"additive"``, ``"multiplicative"``, ``"poisson"``, ``"salt_and_pepper"``,
        ``"random_impulse"`` or ``"unknown"``.
    sigma : float or tuple
        For ``"multiplicative"``, the multiplier's deviation. For ``"unknown"``, the typical deviation.
        Otherwise the deviation of the additive part, in the image's units.
    gain, offset : float or tuple
        Photon noise, of variance ``gain * (value - offset)``, alone or beneath impulses.
    amount : float or tuple
        The share of pixels that are impulses.
    relative_sigma : float or tuple
        The deviation of a multiplier, alone or beneath impulses.
    correlation : float or tuple
        That of the noise between adjacent pixels; 0 if it is white.
    curve : NoiseCurve or None
        The measured deviation against the mean.
    confidence : float
        From 0 to 1: how clearly this kind beat the others. It is a score, not a calibrated probability.
    evidence : mapping
        The figures behind the choice, and a ``"reason"`` for ``"none"`` and ``"unknown"``.
    """

    kind: str
    sigma: PerChannel = 0.0
    gain: PerChannel = 0.0
    amount: PerChannel = 0.0
    _: KW_ONLY
    offset: PerChannel = 0.0
    relative_sigma: PerChannel = 0.0
    correlation: PerChannel = 0.0
    curve: NoiseCurve | None = field(default=None, repr=False)
    confidence: float = 1.0
    evidence: Mapping[str, Any] = field(default_factory=dict, repr=False, hash=False)

    def __post_init__(self) -> None:
        check_choice("kind", self.kind, KINDS)
        if self.kind == "multiplicative":
            object.__setattr__(self, "relative_sigma", self.sigma)
        bounds = {
            "amount": {"highest": 1},
            "offset": {"lowest": -math.inf},
            "correlation": {"lowest": -1, "highest": 1},
        }
        for name in "sigma", "gain", "amount", "offset", "relative_sigma", "correlation":
            value = getattr(self, name)
            numbers = check_per_channel(name, value, np.size(value), **bounds.get(name, {})).tolist()  # type: ignore[arg-type]
            object.__setattr__(self, name, tuple(numbers) if np.ndim(value) else numbers[0])
        for name, kinds in ("amount", ()), ("gain", ("poisson",)), ("relative_sigma", ("multiplicative",)):
            if np.any(getattr(self, name)) and self.kind not in (*kinds, *IMPULSE_KINDS):
                raise ValueError(f"{name}={getattr(self, name)} does not apply to kind={self.kind!r}; leave it out")
        object.__setattr__(self, "confidence", check_number("confidence", self.confidence, highest=1))
        object.__setattr__(self, "evidence", Evidence(self.evidence))

    def to_dict(self) -> dict[str, Any]:
        """The attributes as plain Python values, ready for JSON."""
        values = {item.name: getattr(self, item.name) for item in fields(self)}
        curve = self.curve and {"mean": self.curve.mean, "sigma": self.curve.sigma}
        return values | {"curve": curve, "evidence": dict(self.evidence)}

    def __str__(self) -> str:
        reason = self.evidence.get("reason")
        if self.kind == "none" or (self.kind == "unknown" and not np.any(self.sigma)):
            verdict = "No noise to speak of" if self.kind == "none" else "The noise could not be judged"
            return f"{verdict}: {reason}." if reason else f"{verdict}."
        parts = []
        if self.kind in IMPULSE_KINDS:
            name = "salt and pepper" if self.kind == "salt_and_pepper" else "random-valued impulses"
            parts.append(f"{name} on {_listed(100 * np.array(self.amount))}% of the pixels")
        if np.any(self.relative_sigma):
            parts.append(f"multiplicative noise of {_listed(100 * np.array(self.relative_sigma))}% of the signal")
        elif np.any(self.gain):
            read = f" and read noise of sigma {_listed(self.sigma)}" if np.any(self.sigma) else ""
            parts.append(f"photon (Poisson) noise of gain {_listed(self.gain)}{read}")
        elif self.kind == "unknown":
            parts.append(f"noise of sigma about {_listed(self.sigma)} that follows no standard law")
        elif np.any(self.sigma) or not parts:
            parts.append(f"additive noise of sigma {_listed(self.sigma)}")
        sentence = ", over ".join(parts)
        if np.any(self.correlation):
            sentence += f", coarser than a pixel (neighbours correlate by {_listed(self.correlation, 2)})"
        return f"{sentence[0].upper()}{sentence[1:]}; confidence {self.confidence:.0%}."


def model_for(image: Image, like: NoiseModel | None = None, /, **values: Any) -> NoiseModel:
    """A model, or ``like`` with changes. An array of values by channel becomes one number if the image is grey."""
    values |= {name: image.per_channel(value) for name, value in values.items() if isinstance(value, np.ndarray)}
    return replace(like, **values) if like else NoiseModel(**values)


def _listed(values: Any, digits: int = 3) -> str:
    return " / ".join(f"{float(f'{value:.{digits}g}'):g}" for value in np.atleast_1d(values))
