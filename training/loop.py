"""One stage of training, which can be stopped and taken up again."""

import copy
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Protocol

import torch
from torch import Tensor

from .denoiser.network import Network
from .muon import Muon

_ADAM_OVER_MUON = 0.25
_WARM_UP_STEPS = 60
_AVERAGING = 0.004  # the weight of each step in the running average of the weights
_STEPS_PER_CHECKPOINT = 320


@dataclass(frozen=True)
class Schedule:
    steps: int
    rate: float
    decay: float  # the share of the steps, at the end, over which the rate falls to 0
    seed: int

    def rate_at(self, step: int) -> float:
        return self.rate * min((step + 1) / _WARM_UP_STEPS, 1, (1 - step / self.steps) / max(self.decay, 1e-9))

    def save(self, checkpoint: Path, parts: dict[str, Any], step: int) -> None:
        draft = checkpoint.with_suffix(".draft")
        torch.save({"step": step, "seed": self.seed} | {name: part.state_dict() for name, part in parts.items()}, draft)
        draft.replace(checkpoint)

    def resume(self, checkpoint: Path, parts: dict[str, Any]) -> int:
        """Load the parts, and return the step that comes next."""
        saved = torch.load(checkpoint, weights_only=True)
        if saved["seed"] != self.seed or saved["step"] > self.steps:
            raise ValueError(
                f"{checkpoint} is of another stage, with seed {saved['seed']}; remove it, or name another output"
            )
        for name, part in parts.items():
            part.load_state_dict(saved[name])
        return int(saved["step"])


class Course(Protocol):
    """What a network is taught."""

    def losses(self, network: Network, schedule: Schedule, first_step: int) -> Iterator[Tensor]:
        """One for each step, made when it is asked for."""

    def gains(self, network: Network) -> dict[str, float]:
        """In decibels, on each set of the pictures held out."""


def train(
    network: Network, course: Course, schedule: Schedule, checkpoint: Path, say: Callable[[str], None]
) -> Network:
    """The last weights or their running average, whichever does better on the pictures held out."""
    network = network.to(memory_format=torch.channels_last)
    average, inner = copy.deepcopy(network), list(network.inner_weights())
    outer = [weight for weight in network.parameters() if not any(weight is other for other in inner)]
    muon, adam = Muon(inner, schedule.rate, 0.9, 0.02), torch.optim.Adam(outer, betas=(0.9, 0.99))
    parts = {"network": network, "average": average, "muon": muon, "adam": adam}
    first_step = 0
    if checkpoint.exists():
        first_step = schedule.resume(checkpoint, parts)
        say(f"resumed at step {first_step}")

    losses = []
    for step, loss in zip(
        range(first_step, schedule.steps), course.losses(network, schedule, first_step), strict=False
    ):
        muon.param_groups[0]["lr"] = schedule.rate_at(step)
        adam.param_groups[0]["lr"] = schedule.rate_at(step) * _ADAM_OVER_MUON
        network.zero_grad()
        loss.backward()
        torch.nn.utils.clip_grad_norm_(network.parameters(), 1)
        muon.step()
        adam.step()
        for averaged, weight in zip(average.parameters(), network.parameters(), strict=True):
            averaged.data.lerp_(weight.data, _AVERAGING)
        losses.append(loss.item())
        if (step + 1) % _STEPS_PER_CHECKPOINT == 0 or step + 1 == schedule.steps:
            schedule.save(checkpoint, parts, step + 1)
            say(f"step {step + 1}: loss {sum(losses) / len(losses):.4f}, {time.process_time() / 60:.1f} core minutes")
            losses.clear()

    with torch.no_grad():
        gains = {candidate: course.gains(candidate) for candidate in (network, average)}
    best = max(gains, key=lambda candidate: sum(gains[candidate].values()))
    say("dB gained: " + ", ".join(f"{name} {gain:.2f}" for name, gain in gains[best].items()))
    say(f"mean {sum(gains[best].values()) / len(gains[best]):.3f}")
    return best
