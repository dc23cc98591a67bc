"""What the pages that need no other file share."""

import base64
import html

import numpy as np

from ..._core import Array


def data_url(picture: Array) -> str:
    """Of an 8-bit grey or RGB picture, without loss."""
    import imagecodecs

    data = imagecodecs.png_encode(np.ascontiguousarray(picture), level=1)  # noise hardly compresses
    return f"data:image/png;base64,{base64.b64encode(data).decode()}"


def one_line(name: str) -> str:
    return "".join(character if character.isprintable() else " " for character in name)


def escape_html(words: object) -> str:
    """Whatever they hold, such as a file's name, a page shows them and does nothing else."""
    return html.escape(one_line(str(words)))
