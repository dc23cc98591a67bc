"""Train one stage of a network: python -m training PICTURES OUT.npz --channels 1 --steps 20000"""

from argparse import ArgumentParser
from functools import partial
from pathlib import Path

import torch

from .deblur.task import Deblurring
from .denoiser import weights
from .denoiser.network import Network
from .denoiser.task import Denoising
from .loop import Course, Schedule, train

_WIDTHS, _BLOCKS = [32, 64, 96], [2, 1, 2, 1, 2]  # those of the grey network


def main(arguments: list[str] | None = None) -> None:
    parser = ArgumentParser(prog="python -m training", description=__doc__)
    parser.add_argument("pictures", type=Path, help="a folder of clean photographs")
    parser.add_argument("output", type=Path, help="the weights file to write; run again to resume a stopped stage")
    origin = parser.add_mutually_exclusive_group(required=True)
    origin.add_argument("--start", type=Path, metavar="FILE", help="the weights of the stage before")
    origin.add_argument("--channels", type=int, choices=(1, 3), help="start a new grey or colour network")
    parser.add_argument("--widths", type=int, nargs="+", default=_WIDTHS, help="of a new network, by level")
    parser.add_argument("--blocks", type=int, nargs="+", default=_BLOCKS, help="by level, down and then up")
    parser.add_argument("--deepen", type=int, nargs="+", metavar="BLOCKS", help="add blocks, up to these counts")
    parser.add_argument("--steps", type=int, required=True)
    parser.add_argument("--rate", type=float, default=0.007)
    parser.add_argument("--decay", type=float, default=0.8, help="the last share of the steps, in which the rate falls")
    parser.add_argument("--no-pilot", action="store_true", help="for a network that is never shown BM3D's result")
    parser.add_argument(
        "--deblur", type=int, nargs="+", metavar="ROUNDS", help="train a prior of deblur, on runs of so many rounds"
    )
    parser.add_argument("--seed", type=int, default=0, help="give each stage its own")
    options = parser.parse_args(arguments)

    if options.start and (options.widths is not _WIDTHS or options.blocks is not _BLOCKS):
        parser.error("--widths and --blocks are for a new network; with --start, use --deepen")
    if len(options.blocks) != 2 * len(options.widths) - 1 or any(width % 16 or width < 1 for width in options.widths):
        parser.error("--widths must be multiples of 16, and --blocks needs a count for each on the way down and up")
    if not (options.pictures.is_dir() and options.output.parent.is_dir() and options.output.suffix == ".npz"):
        parser.error("pictures must be a folder, and output a .npz file in a folder that exists")

    torch.set_num_threads(1)  # so that a seed gives one result
    torch.set_flush_denormal(True)
    torch.manual_seed(options.seed)
    network = (
        weights.load(options.start) if options.start else Network(options.channels, options.widths, options.blocks)
    )
    if options.deepen:
        network.deepen(options.deepen)
    course: Course = Denoising(options.pictures, not options.no_pilot)
    if options.deblur:
        course = Deblurring(options.pictures, not options.no_pilot, options.deblur)
        network = course.prior_from(network)
    elif network.factors is not None:
        parser.error(f"{options.start} is a prior of deblur; train it with --deblur")
    schedule = Schedule(options.steps, options.rate, options.decay, options.seed)
    checkpoint = options.output.with_suffix(".checkpoint")
    weights.save(train(network, course, schedule, checkpoint, partial(print, flush=True)), options.output)
    checkpoint.unlink()


if __name__ == "__main__":
    main()
