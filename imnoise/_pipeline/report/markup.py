"""Helpers that the self-contained web pages share."""

import base64
import html

import numpy as np

from ..._core import Array


def data_url(picture: Array) -> str:
    """Return an 8-bit grey or RGB picture as a data URL, without loss."""
    import imagecodecs

    data = imagecodecs.png_encode(np.ascontiguousarray(picture), level=1)  # noise hardly compresses
    return f"data:image/png;base64,{base64.b64encode(data).decode()}"


def one_line(name: str) -> str:
    return "".join(character if character.isprintable() else " " for character in name)


def escape_html(words: object) -> str:
    """Return text, such as a file's name, as one line that a page shows and cannot run."""
    return html.escape(one_line(str(words)))
