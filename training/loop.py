"""The training loop that every stage runs. It can be stopped, and resumes to the very same weights."""

import copy
import shutil
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import torch
from torch import Tensor

from imnoise._core import atomic_output

from .muon import Muon
from .recipe import Stage
from .scenes.photographs import Photographs

_ADAM_RATE_OVER_MUON = 0.25
_ADAM_BETAS = 0.9, 0.99
_MUON_MOMENTUM = 0.9
_MUON_WEIGHT_DECAY = 0.02
_LARGEST_GRADIENT_NORM = 1
_WARM_UP_STEPS = 60
_AVERAGING_RATE = 0.004  # the share of each step in the running average of the weights
_STEPS_PER_CHECKPOINT = 320


@dataclass
class Task(ABC):
    """A kind of stage: the network that it trains, its examples, and how it is scored."""

    stage: Stage
    data: Path
    out: Path
    helper_seconds: float = 0  # A task adds the processor time that other processes spend for it.

    def photographs(self, *, held_out: bool, folder: int = 0) -> Photographs:
        return Photographs(self.data / self.stage.pictures[folder], held_out=held_out)

    def start_files(self) -> list[Path]:
        return [self.out / f"{name}.npz" for name in self.stage.start or ()]

    @abstractmethod
    def new_network(self) -> Any:
        """Return the module to train. Its ``hidden_weights()`` go to Muon, and its other parameters to Adam."""

    @abstractmethod
    def losses(self, network: Any, first_step: int) -> Iterator[Tensor]:
        """Yield each step's loss when it is asked for. Its examples depend on the seed and the step alone."""

    @abstractmethod
    def scores(self, network: Any) -> dict[str, float]:
        """Return a score in decibels for each held-out set of examples. Higher is better."""

    @abstractmethod
    def to_arrays(self, network: Any) -> dict[str, Any]:
        """Return the contents of the weights file."""

    @staticmethod
    def install(weights: Path, target: Path) -> None:
        shutil.copyfile(weights, target)


def learning_rate(stage: Stage, step: int) -> float:
    """Return the rate, which rises, stays level, and falls to 0 over the last ``decay`` of the steps."""
    return stage.rate * min((step + 1) / _WARM_UP_STEPS, 1, (1 - step / stage.steps) / max(stage.decay, 1e-9))


def train(
    task: Task, checkpoint: Path, origin: dict[str, Any], commit: str | None, log: Callable[[str], None]
) -> tuple[Any, dict[str, Any]]:
    """Return the last weights or their running average, whichever scores better, and a record of the run.

    ``origin`` describes the settings and the data. A checkpoint is only resumed if it has the same origin.
    """
    stage, started = task.stage, time.process_time()
    network = task.new_network()
    average = copy.deepcopy(network)
    hidden = list(network.hidden_weights())
    others = [weight for weight in network.parameters() if not any(weight is other for other in hidden)]
    precision = torch.bfloat16 if stage.bfloat16 else torch.float32
    muon = Muon(hidden, stage.rate, _MUON_MOMENTUM, _MUON_WEIGHT_DECAY, precision)
    adam = torch.optim.Adam(others, betas=_ADAM_BETAS)
    parts = {"network": network, "average": average, "muon": muon, "adam": adam}
    saved: dict[str, Any] = {"step": 0, "seconds": 0, "commits": []}
    if checkpoint.exists():
        saved = torch.load(checkpoint, weights_only=True)
        if saved["origin"] != origin:
            raise ValueError(f"{checkpoint} was made from other settings or pictures; remove it to start again")
        for name, part in parts.items():
            part.load_state_dict(saved[name])
        log(f"resumed at step {saved['step']}")
    commits = list(dict.fromkeys([*saved["commits"], commit]))

    def seconds() -> float:
        return saved["seconds"] + time.process_time() - started + task.helper_seconds

    recent_losses = []
    for step, loss in zip(range(saved["step"], stage.steps), task.losses(network, saved["step"]), strict=False):
        muon.param_groups[0]["lr"] = learning_rate(stage, step)
        adam.param_groups[0]["lr"] = learning_rate(stage, step) * _ADAM_RATE_OVER_MUON
        network.zero_grad()
        loss.backward()
        # One example that overflows must not undo hours of training.
        if torch.nn.utils.clip_grad_norm_(network.parameters(), _LARGEST_GRADIENT_NORM).isfinite():
            muon.step()
            adam.step()
        for averaged, weight in zip(average.parameters(), network.parameters(), strict=True):
            averaged.data.lerp_(weight.data, _AVERAGING_RATE)
        recent_losses.append(loss.item())
        if (step + 1) % _STEPS_PER_CHECKPOINT == 0 or step + 1 == stage.steps:
            state = {"step": step + 1, "seconds": seconds(), "commits": commits, "origin": origin}
            with atomic_output(checkpoint) as draft, draft.open("wb") as file:
                torch.save(state | {name: part.state_dict() for name, part in parts.items()}, file)
            mean_loss = sum(recent_losses) / len(recent_losses)
            log(f"step {step + 1}, loss {mean_loss:.4f}, {seconds() / 60:.1f} core-minutes")
            recent_losses.clear()
    with torch.no_grad():
        scores = {candidate: task.scores(candidate) for candidate in (network, average)}
    best = max(scores, key=lambda candidate: sum(scores[candidate].values()))
    log("dB on what is held out: " + ", ".join(f"{name} {score:.2f}" for name, score in scores[best].items()))
    return best, {
        "commits": commits,
        "core_hours": seconds() / 3600,
        "scores": scores[best],
        "torch": str(torch.__version__),
    }
