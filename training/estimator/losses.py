"""What a wrong answer of the estimator costs. The main part is the decibels that a denoiser would lose by it."""

import math

import torch
from torch import Tensor
from torch.nn import functional

from imnoise._noise.estimator import BY_RING, Answer, patch_deviations

_RING_SHARES = torch.tensor((BY_RING > 0).mean(axis=0)).float()
_BETTER_THAN_WIENER = 0.7  # The network leaves about this share of the error of an ideal Wiener filter of patches.
_IMPULSES_AS_NOISE = 0.2  # This is the weight of a picture's noise before its impulses are filled.
_CALM_SHARE = 0.3  # What is negligible in this share of a picture's patches is the most that is so in any.
_LARGE_LOSS = 6  # Losses of more than so many decibels count less and less, or a few pictures would rule the gradient.


def decibels_lost(predicted: Tensor, batch: dict[str, Tensor]) -> Tensor:
    """Return each picture's loss under a Wiener filter that is told these (picture, channel, patch) deviations.

    Such a filter passes ``1 - told / (signal + noise)`` of each band. That adds
    ``(told - noise)**2 / (signal + noise)`` to the least error, until nothing is passed at all.
    """
    rings = batch["rings"][:, None, None]
    signal, noise = torch.exp(2 * batch["signal"]), torch.exp(2 * batch["noise"])[..., None] * rings
    total = signal + noise + 1e-6

    def removed(variances: Tensor) -> Tensor:
        ratios = (variances / total).clamp(max=1e3)
        return ratios * (1 + ratios**4).rsqrt().sqrt()

    worth = torch.exp(2 * batch["worth"])[..., None] * (batch["weights"] > 0)
    excess = (removed(torch.exp(2 * predicted)[..., None] * rings) - removed(noise)).square() * total
    least = _BETTER_THAN_WIENER * signal * noise / total
    excess, least = ((error @ _RING_SHARES * worth).mean(dim=(1, 2)) for error in (excess, least))
    return 10 / math.log(10) * torch.log1p(excess / (least + 1))


def _cost(error: Tensor) -> Tensor:
    """Return nearly the size of an error in log deviation, which makes the answer precise where it is clear."""
    return torch.sqrt(error**2 + 0.03**2)


def losses(answer: Answer, batch: dict[str, Tensor]) -> dict[str, Tensor]:
    """Return the parts of the loss, each weighted to be comparable with decibels."""
    laws, impulses = batch["classes"].long().T
    counts = torch.where(impulses > 0, _IMPULSES_AS_NOISE, 1)
    noisy = batch["is_noisy"].amax(dim=1) * counts
    predicted = (patch_deviations(answer.curve, batch["shares"], torch) + answer.map[:, None]).clamp(-12, 12)
    # Noise is negligible beside a star's detail, but a curve that rose that far would still blur the star.
    negligible = torch.minimum(batch["negligible"], batch["negligible"].quantile(_CALM_SHARE, dim=2, keepdim=True))
    told, true = (torch.logaddexp(2 * value, 2 * negligible) / 2 for value in (predicted, batch["noise"]))
    weights = batch["weights"] / (batch["weights"].sum(dim=(1, 2), keepdim=True) + 1e-6)

    # A coefficient's deviation is what counts, so errors of the level and of the spectrum may cancel.
    present = weights * (batch["noise"] > batch["negligible"])
    offsets = (present * (told - true)).sum(dim=(1, 2)) / (present.sum(dim=(1, 2)) + 1e-6)
    by_band = answer.spectrum - batch["spectrum"] + 0.5 * offsets.detach().clamp(-0.5, 0.5)[:, None, None]
    bands = torch.exp(batch["spectrum"]).clamp(max=2)

    def binary(logits: Tensor, name: str) -> Tensor:
        return functional.binary_cross_entropy_with_logits(logits, batch[name], reduction="none")

    parts = {
        "decibels": _LARGE_LOSS * torch.log1p(decibels_lost(predicted, batch) / _LARGE_LOSS) * counts,
        "level": 2 * (weights * _cost(told - true)).sum(dim=(1, 2)) * counts,
        "bends": 0.3 * _cost(answer.curve.diff(n=2)).mean(dim=(1, 2)) * noisy,
        "map": (_cost(answer.map - batch["map"]) * torch.exp(batch["map"].clamp(max=0) / 3)).mean(dim=1)
        * (noisy + 0.05),
        "spectrum": 2 * (bands * _cost(by_band)).sum(dim=(1, 2)) / bands.sum(dim=(1, 2)) * noisy,
        "correlations": 0.5 * _cost(answer.correlations - batch["correlations"]).mean(dim=1) * noisy,
        "is_noisy": 0.3 * binary(answer.is_noisy, "is_noisy").mean(dim=1) * counts,
        "law": 0.35 * functional.cross_entropy(answer.laws, laws, reduction="none"),
        "impulses": 0.3 * functional.cross_entropy(answer.impulses, impulses, reduction="none"),
        "flags": 0.12 * binary(answer.flags, "flags").sum(dim=1) * noisy,
    }
    return {name: part.mean() for name, part in parts.items()}
