"""Turn flags into the keyword arguments of a function."""

import inspect
from argparse import Namespace
from collections.abc import Callable
from pathlib import Path
from typing import Any

from ._folders import list_files, pair_with_outputs
from ._noise_file import NoiseFile, is_noise_file
from ._outputs import Inputs, check_output


def keywords_for(
    function: Callable[..., Any], context: str, options: Namespace, flags: dict[str, str]
) -> dict[str, Any]:
    """Return the flags that were given as keywords for ``function``. Raise if one does not apply, or is missing.

    ``flags`` maps each option to the name of its parameter. ``context`` names the method in error messages.
    """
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


def same_names(*names: str) -> dict[str, str]:
    """Return the ``flags`` of ``keywords_for`` for options that are named like their parameters."""
    return dict(zip(names, names, strict=True))


def read_noise_option(options: Namespace, keywords: dict[str, Any]) -> NoiseFile | None:
    """Return the file that ``--noise`` names. If it names a kind of noise instead, put that into ``keywords``."""
    if options.noise is not None and is_noise_file(options.noise):
        return NoiseFile.read(Path(options.noise))
    if options.noise is not None:
        keywords["noise"] = options.noise.replace("-", "_")
    return None


def check_side_output(flag: str, path: Path, options: Namespace, other_inputs: list[Path]) -> None:
    """Check the path of a file that is written beside the image, such as a report. That allows only one input."""
    if len(files := list_files(options.inputs, options.recursive)) > 1:
        raise ValueError(f"{path}: {flag} takes one input, not {len(files)}")
    outputs = pair_with_outputs(options.inputs, options.output, options.recursive, mentions=False)
    check_output(path, options.force, Inputs([*files, *other_inputs, *outputs]))
