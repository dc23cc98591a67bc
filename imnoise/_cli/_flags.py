"""From flags to the arguments of a function."""

import inspect
from argparse import Namespace
from collections.abc import Callable
from pathlib import Path
from typing import Any

from ._batch import list_files
from ._noise_file import NoiseFile, is_noise_file
from ._outputs import Inputs, check_output


def keywords_for(
    function: Callable[..., Any], context: str, options: Namespace, flags: dict[str, str]
) -> dict[str, Any]:
    """The flags that were given, under the names of ``function``'s parameters. One that it lacks is an error."""
    parameters, keywords = inspect.signature(function).parameters, {}
    for flag, name in flags.items():
        value, spelled = getattr(options, flag), "--" + flag.replace("_", "-")
        if value is not None and name not in parameters:
            raise ValueError(f"{spelled} does not apply to {context}; leave it out")
        if value is not None:
            keywords[name] = value
        elif name in parameters and parameters[name].default is inspect.Parameter.empty:
            raise ValueError(f"{context} needs {spelled}")
    return keywords


def same(*names: str) -> dict[str, str]:
    return dict(zip(names, names, strict=True))


def stored_noise(options: Namespace, keywords: dict[str, Any]) -> NoiseFile | None:
    """The file that ``--noise`` names. A kind goes into ``keywords``."""
    if options.noise is not None and is_noise_file(options.noise):
        return NoiseFile.read(Path(options.noise))
    if options.noise is not None:
        keywords["noise"] = options.noise.replace("-", "_")
    return None


def check_side_output(flag: str, path: Path, options: Namespace, also_read: list[Path]) -> None:
    """For a file that is written beside the image."""
    files = list_files(options.inputs)
    check_output(path, options.force, Inputs([*files, *also_read, Path(options.output)]))
    if len(files) > 1:
        raise ValueError(f"{path}: {flag} takes one input, not {len(files)}")
