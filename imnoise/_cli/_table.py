"""Read a table of numbers from a text file, as NumPy, ImageJ, MATLAB or a spreadsheet saves one."""

import csv
import json
import re
from pathlib import Path

import numpy as np

from .._core import Array, about_path

TABLE_SUFFIXES = (".txt", ".csv", ".tsv", ".dat", ".asc")
_MOST_BYTES = 1 << 27  # The widest PSF that imnoise.psf makes takes about this much as text.
_NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?")
_COMMENT = re.compile(r"(#(?!N/A|[A-Z/0]+[!?])|^\s*%|^sep=).*")  # A spreadsheet's #DIV/0! is a bad cell, not a comment.


def read_table(path: Path) -> Array:
    """Return the rows as a 2-D array. Comments and empty lines are passed over, and so is a title above the numbers."""
    try:
        with path.open("rb") as file:
            data = file.read(_MOST_BYTES + 1)
    except OSError as error:
        raise about_path(error, path) from None
    if len(data) > _MOST_BYTES:
        raise ValueError(f"{path}: too large for a table of numbers; save it as .npy or .tif")
    text = data.decode(json.detect_encoding(data), "replace").replace("\N{MINUS SIGN}", "-").rstrip("\x1a")
    rows: list[list[float]] = []
    for number, line in enumerate(text.splitlines(), start=1):
        cells = _split(_COMMENT.sub("", line))
        not_numbers = [cell for cell in cells if not _NUMBER.fullmatch(cell)]
        if len(not_numbers) == len(cells) and not (rows and cells):
            continue
        if not_numbers:
            raise ValueError(
                f"{path}: line {number} holds {not_numbers[0]!r}, which is no number; keep only the numbers"
            )
        if rows and len(cells) != len(rows[0]):
            raise ValueError(f"{path}: line {number} holds {len(cells)} numbers, but those above hold {len(rows[0])}")
        rows.append([float(cell.replace(",", ".")) for cell in cells])
    if not rows:
        raise ValueError(f"{path}: holds no numbers")
    if len(rows) > 1 and len(rows[0]) > 2 and rows[0] in ([*range(len(rows[0]))], [*range(1, len(rows[0]) + 1)]):
        raise ValueError(f"{path}: its first row seems to number the columns; save the table without a header")
    return np.array(rows)


def _split(line: str) -> list[str]:
    """Return a line's cells. Commas separate them, unless something else does: then they are decimal commas."""
    line = line.strip().strip("[];")
    delimiter = next((mark for mark in ";\t|" if mark in line), None)
    if delimiter is None:
        delimiter = "," if "," in line and not re.search(r"\d +[-+\d]", line) else " "
    cells = [cell.strip() for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])]
    while cells and not cells[-1]:
        cells.pop()
    return cells
