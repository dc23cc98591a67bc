"""Fitting the estimator to stored examples."""

import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from imnoise._core import Array
from imnoise._noise.estimator import LAWS, NODES, TRANSPOSED, memberships, size_feature
from imnoise._noise.spectrum import BLOCK_SIDE

from ..loop import Schedule
from ..muon import Muon
from .examples import BLOCKS
from .network import Answer, Estimator

_BATCH = 24
_COUNTS = (
    128,
    192,
    128,
    256,
    128,
    192,
    128,
    256,
    BLOCKS,
)  # of the blocks shown; fewer are cheaper, and differ each time
_ADAM_OVER_MUON = 0.35
_STEPS_PER_CHECKPOINT = 500

Examples = dict[str, Array]


def batch_of(examples: Examples, chosen: Array, first: int = 0, count: int = BLOCKS) -> Examples:
    return {
        name: (own[chosen, first : first + count] if name in ("values", "positions") else own[chosen])
        for name, own in examples.items()
    }


def turned(batch: Examples, turn: int) -> Examples:
    """One of eight ways to flip and transpose the pictures."""
    positions, by_place = batch["positions"].astype(np.float32), batch["map"].reshape(-1, NODES, NODES)
    for axis in 1, 2:
        if turn & axis:
            positions[..., axis], by_place = 1 - positions[..., axis], np.flip(by_place, axis)
    if turn & 4:
        positions, by_place = positions[..., [0, 2, 1]], by_place.swapaxes(1, 2)
        spectrum = (
            batch["spectrum"].reshape(-1, 3, BLOCK_SIDE, BLOCK_SIDE).swapaxes(2, 3).reshape(len(positions), 3, -1)
        )
        batch["values"][..., : len(TRANSPOSED)] = batch["values"][..., TRANSPOSED]
        batch = batch | {"spectrum": spectrum}
    return batch | {"positions": positions, "map": by_place.reshape(len(positions), -1).copy()}


def answer_to(network: Estimator, batch: Examples) -> Answer:
    size = size_feature(np.minimum(batch["size"][:, 0], batch["values"].shape[1]))
    inputs = batch["values"], memberships(batch["positions"].astype(np.float32)), batch["knots"], size
    return network(*(torch.from_numpy(own).float() for own in inputs))


def _cost(error: Tensor) -> Tensor:
    """Nearly the error's size, for precision; and some of its square, so that doubt gives a compromise."""
    return torch.sqrt(error**2 + 0.03**2) + 0.4 * torch.where(error > 0, 1.3, 1) * error**2 / (1 + error.abs() / 3)


def losses(answer: Answer, batch: Examples) -> dict[str, Tensor]:
    names = "curve", "weights", "map", "spectrum", "flags", "size"
    curve, weights, by_place, spectrum, flags, size = (torch.from_numpy(batch[n]).float() for n in names)
    law, impulses = torch.from_numpy(batch["classes"]).long().T
    beneath = torch.where(impulses > 0, 0.1, 1)  # it is measured again once they are filled
    noisy = (law != LAWS.index("none")) * beneath
    weights, error = weights / weights.sum(dim=1, keepdim=True), answer.curve - curve
    # A coefficient's deviation is what counts, so errors of the curve and the spectrum may cancel.
    by_band = answer.spectrum - spectrum + (weights * error).sum(dim=1)[:, None, None]
    bands = torch.exp(spectrum).clamp(max=1.5) * (torch.arange(3) < size[:, 1:])[..., None]
    flagged = functional.binary_cross_entropy_with_logits(answer.flags, flags, reduction="none")
    return {
        "curve": ((weights * _cost(error)).sum(dim=1) * (0.3 * beneath + 0.7 * noisy)).mean(),
        "map": (_cost(answer.map - by_place).mean(dim=1) * noisy).mean(),
        "spectrum": ((bands * _cost(by_band)).sum(dim=(1, 2)) / bands.sum(dim=(1, 2)) * noisy).mean(),
        "law": 0.15 * (functional.cross_entropy(answer.laws, law, reduction="none") * beneath).mean(),
        "impulses": 0.15 * functional.cross_entropy(answer.impulses, impulses),
        "flags": 0.1 * (flagged.sum(dim=1) * noisy).mean(),
    }


@torch.no_grad()
def judged(network: Estimator, examples: Examples) -> str:
    chosen = np.arange(len(examples["curve"]))
    parts = [answer_to(network, batch_of(examples, part)) for part in np.array_split(chosen, 1 + len(chosen) // 32)]
    answer = Answer(*map(torch.cat, zip(*parts, strict=True)))
    right = np.mean((answer.laws.argmax(dim=1).numpy() == examples["classes"][:, 0])[examples["classes"][:, 1] == 0])
    return ", ".join(f"{k} {v:.4f}" for k, v in losses(answer, examples).items()) + f"; {right:.1%} of laws right"


def fit(
    network: Estimator, examples: Examples, schedule: Schedule, checkpoint: Path, say: Callable[[str], None]
) -> None:
    inner = [weight for weight in network.parameters() if weight.ndim == 2 and min(weight.shape) >= 64]
    outer = [weight for weight in network.parameters() if not any(weight is other for other in inner)]
    muon, adam = Muon(inner, schedule.rate, 0.9, 0.03), torch.optim.Adam(outer, betas=(0.9, 0.99))
    parts, first_step, recent = {"network": network, "muon": muon, "adam": adam}, 0, []
    if checkpoint.exists():
        first_step = schedule.resume(checkpoint, parts)
    for step in range(first_step, schedule.steps):
        rng = np.random.default_rng([schedule.seed, step])
        chosen, count = rng.integers(len(examples["curve"]), size=_BATCH), _COUNTS[step % len(_COUNTS)]
        muon.param_groups[0]["lr"] = schedule.rate_at(step)
        adam.param_groups[0]["lr"] = schedule.rate_at(step) * _ADAM_OVER_MUON
        network.zero_grad()
        batch = turned(batch_of(examples, chosen, int(rng.integers(BLOCKS - count + 1)), count), int(rng.integers(8)))
        loss = torch.stack(list(losses(answer_to(network, batch), batch).values()))
        loss.sum().backward()
        torch.nn.utils.clip_grad_norm_(network.parameters(), 1)
        muon.step()
        adam.step()
        recent.append(loss.detach().numpy())
        if (step + 1) % _STEPS_PER_CHECKPOINT == 0 or step + 1 == schedule.steps:
            schedule.save(checkpoint, parts, step + 1)
            say(f"step {step + 1}: losses {np.mean(recent, 0).round(4)}, {time.process_time() / 60:.1f} core min")
            recent.clear()
