"""The command line."""

import argparse
import sys
from collections.abc import Sequence

import imnoise


def main(arguments: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="imnoise")
    command = parser.add_subparsers(required=True).add_parser("denoise")
    command.add_argument("input")
    command.add_argument("output")
    options = parser.parse_args(arguments)
    try:
        imnoise.io.imwrite(options.output, imnoise.denoise(imnoise.io.imread(options.input)))
    except (OSError, ValueError) as error:
        print(f"imnoise: {error}", file=sys.stderr)
        return 1
    return 0
