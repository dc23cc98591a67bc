"""The table of a comparison, and the forms in which it is shown and saved."""

import csv
import html
import io
import os
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from .._core import Array, Image, cast, write_text
from .report import data_url, one_line

__all__ = ["Comparison", "check_table_name"]

NOISY = "noisy"
SUFFIXES = (".md", ".csv", ".html", ".txt")
_LARGEST_PICTURE = 256
_STYLE = "body{font-family:sans-serif}td,th{padding:4px;text-align:center}img{display:block;width:140px;margin:auto}"


def thumbnail(image: Image, black: float, white: float) -> Array:
    """Return the middle of the middle slice, as 8-bit grey or RGB. It is cropped, for scaling would hide the noise."""
    _, depth, height, width = image.pixels.shape
    rows, columns = (slice(max(n - _LARGEST_PICTURE, 0) // 2, (n + _LARGEST_PICTURE) // 2) for n in (height, width))
    crop = image.pixels[: 3 if image.channels >= 3 else 1, depth // 2, rows, columns].astype(np.float64)
    crop = np.moveaxis(crop, 0, 2) if len(crop) == 3 else crop[0]
    return cast((crop - black) * (255 / (white - black)), np.uint8)


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """The result of :func:`compare`. It prints as text and shows as a table in a notebook.

    Attributes
    ----------
    metric : str
    noises, methods : tuple of str
        The rows and the columns. The first column, ``"noisy"``, is the image left as it is.
    scores, seconds : ndarray
        The score and the running time, by row and column.
    pictures : mapping
        An 8-bit crop for each ``(noise, method)``.
    """

    metric: str
    noises: tuple[str, ...]
    methods: tuple[str, ...]
    scores: Array
    seconds: Array
    pictures: Mapping[tuple[str, str], Array]

    @property
    def best(self) -> dict[str, str]:
        """The best method for each noise."""
        columns = (self.scores if self.metric == "mse" else -self.scores).argmin(axis=1)
        return {noise: self.methods[column] for noise, column in zip(self.noises, columns, strict=True)}

    def _cells(self, escape: Callable[[str], str], best_format: str) -> list[list[str]]:
        """Return the table as rows of text. ``best_format`` is the template for the best score of each row."""
        rows = [[self.metric.upper(), *map(escape, self.methods)]]
        for noise, scores, seconds in zip(self.noises, self.scores, self.seconds, strict=True):
            rows.append([escape(noise)])
            for method, score, duration in zip(self.methods, scores, seconds, strict=True):
                text = f"{score:.0f}" if score >= 1e4 else f"{score:.4g}"
                if method == self.best[noise]:
                    text = best_format.format(text)
                if method != NOISY:
                    decimals = 1 if duration < 0.01 else 0
                    text += f" ({duration * 1e3:.{decimals}f} ms)"
                rows[-1].append(text)
        return rows

    def __repr__(self) -> str:
        rows = self._cells(one_line, "*{}")
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        lines = ["  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip() for row in rows]
        return "\n".join([*lines, "* the best of its row"])

    def to_markdown(self) -> str:
        """Return the table as Markdown, with the best of each row in bold."""
        head, *rows = self._cells(_escape_markdown, "**{}**")
        return "".join(f"| {' | '.join(row)} |\n" for row in (head, ["---"] * len(head), *rows))

    def to_csv(self) -> str:
        """Return the table as CSV, with a line for each noise and method.

        A name that a spreadsheet would run as a formula gets an apostrophe in front.
        """
        text = io.StringIO()
        writer = csv.writer(text)
        writer.writerow(["noise", "method", self.metric, "seconds", "best"])
        for (row, column), score in np.ndenumerate(self.scores):
            noise, method = self.noises[row], self.methods[column]
            names = ["'" + name if re.match(r"[\t\r]|\s*[=+\-@]", name) else name for name in (noise, method)]
            writer.writerow([*names, float(score), f"{self.seconds[row, column]:.6f}", method == self.best[noise]])
        return text.getvalue()

    def _repr_html_(self, pictures: bool = False) -> str:
        head, *rows = self._cells(html.escape, "<b>{}</b>")
        lines = ["".join(f"<th>{cell}</th>" for cell in head)]
        for noise, (name, *cells) in zip(self.noises, rows, strict=True):
            images = [_image_tag(self.pictures[noise, method]) if pictures else "" for method in self.methods]
            data = "".join(f"<td>{image}{cell}</td>" for image, cell in zip(images, cells, strict=True))
            lines.append(f"<th>{name}</th>{data}")
        return "<table>\n" + "".join(f"<tr>{line}</tr>\n" for line in lines) + "</table>\n"

    def to_html(self, *, title: str = "Comparison") -> str:
        """Return a self-contained web page with the table and the pictures."""
        title = html.escape(title)
        head = f'<!DOCTYPE html>\n<meta charset="utf-8">\n<title>{title}</title>\n<style>{_STYLE}</style>\n'
        return f"{head}<h1>{title}</h1>\n{self._repr_html_(pictures=True)}"

    def save(self, path: str | os.PathLike[str], *, title: str = "Comparison") -> None:
        """Write a .md, .csv, .html or .txt file. ``title`` heads an HTML page."""
        forms = {
            ".md": self.to_markdown,
            ".csv": self.to_csv,
            ".html": lambda: self.to_html(title=title),
            ".txt": lambda: f"{self}\n",
        }
        write_text(Path(path), forms[check_table_name(Path(path))]())


def check_table_name(path: Path) -> str:
    """Return the path's suffix in lower case, or raise ValueError if a table cannot be saved with it."""
    if path.suffix.lower() not in SUFFIXES:
        raise ValueError(f"{path}: a table is saved as {', '.join(SUFFIXES)}; change the extension")
    return path.suffix.lower()


def _escape_markdown(name: str) -> str:
    return re.sub(r"([\\`*_\[\]()|~!$:@])", r"\\\1", html.escape(one_line(name), quote=False))


def _image_tag(picture: Array) -> str:
    return f'<img alt="" src="{data_url(picture)}">'
