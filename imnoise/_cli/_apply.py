"""Apply an operation to each input file or Zarr array, and write the outputs."""

from argparse import Namespace
from collections.abc import Sequence
from pathlib import Path

from ..io.formats import (
    format_of_name,
)
from ..io.video import is_video
from ._batch import Action, for_each, processes_for
from ._folders import pair_with_outputs
from ._outputs import Inputs, check_output, is_zarr
from ._picture import Picture
from ._results import Operation, write_each_series, write_result


def apply_to_files(
    options: Namespace,
    operation: Operation,
    *,
    keeps_dtype: bool = True,
    supports_zarr: bool = False,
    as_mosaic: bool = False,
    other_inputs: Sequence[Path] = (),
    in_any_order: bool = False,
    is_random: bool = False,
    on_video: Action | None = None,
) -> int:
    """Run ``operation`` on each input, and return the exit status.

    With ``keeps_dtype``, an output format that cannot hold the input's dtype is refused before the work starts.
    With ``as_mosaic``, a raw file is developed after the operation. No output may replace any of ``other_inputs``.
    With ``in_any_order``, the operation keeps nothing from file to file, so small files may be given a process each.
    ``on_video`` converts a video, which is otherwise refused.
    """
    pairs = pair_with_outputs(options.inputs, options.output, options.recursive)
    inputs = Inputs([*pairs.values(), *other_inputs])
    processes = processes_for(pairs.values()) if in_any_order and options.workers is None else 1
    is_batch = len(pairs) > 1 or list(pairs.values()) != options.inputs

    def convert(source: Path, target: Path) -> list[str]:
        if is_batch and not options.force and target not in inputs and _is_finished(target, source):
            if is_random:  # Later files must get the same numbers as in a whole run.
                operation(Picture.read(source, options))
            return [f"{source}: Passed over, for {target} is there already; --force makes it again."]
        check_output(target, options.force, inputs, made_from=source)
        if is_zarr(source):
            if not supports_zarr:
                raise ValueError(
                    "Zarr works with deblur, the median filter, and denoise's auto, cnn, bm3d, nl_means, wavelet, "
                    "total_variation and bilateral"
                )
            from ._zarr import convert_zarr

            return convert_zarr(source, target, options, operation)
        if getattr(options, "scheduler", None):
            raise ValueError("--scheduler applies only to Zarr arrays")
        if is_video(source):
            if on_video is None:
                raise ValueError("of the commands, only denoise takes a video, and only with its blind options")
            return list(on_video(source, target))
        if getattr(options, "lossless", None):
            raise ValueError("--lossless applies only to videos")
        takes_all = format_of_name(target).name == "tiff"  # A bad name is refused before the input is read.
        picture = Picture.read(source, options, as_mosaic, takes_all=takes_all)
        names, _ = picture.metadata.extra.get("series", ((), 0))
        if takes_all and len(names) > 1 and options.series is None and "ome" in picture.metadata.extra:
            return write_each_series(picture, target, options, operation)
        if len(names) > 1 and "ome" in picture.metadata.extra and target in inputs:
            raise ValueError(f"{target}: one series would replace all {len(names)}; name another output")
        return write_result(picture, target, options, operation, keeps_dtype, with_bar=processes == 1)

    return for_each(pairs, convert, options.traceback, processes)


def _is_finished(target: Path, source: Path) -> bool:
    """Say whether an earlier run has made this output. Outputs appear whole, so it only needs to be newer."""
    return (
        all(path.is_file() or is_zarr(path) for path in (target, source))
        and target.stat().st_mtime >= source.stat().st_mtime
    )
