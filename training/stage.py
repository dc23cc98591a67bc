"""One stage of training, which can be stopped and taken up again."""

import copy
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import torch

from .batches import Batch, training_batches, validation_batches
from .muon import Muon
from .network import Network, crop_errors
from .photographs import Photographs

# The loss is the logarithm of a crop's error, as PSNR is. This floor keeps flat crops from outweighing the rest.
_ERROR_FLOOR = 0.03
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
    takes_pilot: bool = True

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


@torch.no_grad()
def decibels_gained(network: Network, batches: dict[str, Batch]) -> dict[str, float]:
    """Over the noisy input, for each validation set."""
    gains = {}
    for name, (planes, condition, target) in batches.items():
        before, after = (crop_errors(answer, target) for answer in (0 * target, network(planes, condition)))
        gains[name] = float(10 * torch.log10(before / (after + _ERROR_FLOOR / 3)).mean())
    return gains


def train(
    network: Network, pictures: Path, schedule: Schedule, checkpoint: Path, say: Callable[[str], None]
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

    batches = training_batches(
        Photographs(pictures, held_out=False), network.channels, schedule.seed, first_step, schedule.takes_pilot
    )
    losses = []
    for step, (planes, condition, target) in zip(range(first_step, schedule.steps), batches, strict=False):
        muon.param_groups[0]["lr"] = schedule.rate_at(step)
        adam.param_groups[0]["lr"] = schedule.rate_at(step) * _ADAM_OVER_MUON
        network.zero_grad()
        loss = torch.log(crop_errors(network(planes, condition), target) + _ERROR_FLOOR).mean()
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

    validation = validation_batches(Photographs(pictures, held_out=True), network.channels, schedule.takes_pilot)
    gains = {candidate: decibels_gained(candidate, validation) for candidate in (network, average)}
    best = max(gains, key=lambda candidate: sum(gains[candidate].values()))
    say("dB gained: " + ", ".join(f"{name} {gain:.2f}" for name, gain in gains[best].items()))
    say(f"mean {sum(gains[best].values()) / len(validation):.3f}")
    return best
