"""Read what an AVIF file says of its primary picture, from the boxes of ISO/IEC 23008-12."""

import struct
from collections.abc import Iterator
from typing import NamedTuple

_VERSION_BYTES = 4  # A full box starts with a version and flags.


class Items(NamedTuple):
    properties: list[tuple[bytes, bytes]]  # the type and content of each property of the primary item
    kinds: list[bytes]  # the types of all items


def _boxes(content: bytes) -> Iterator[tuple[bytes, bytes]]:
    start = 0
    while start + 8 <= len(content):
        (size, kind), head = struct.unpack_from(">I4s", content, start), 8
        if size == 1:
            (size,), head = struct.unpack_from(">Q", content, start + 8), 16
        end = start + max(size, head) if size else len(content)
        yield kind, content[start + head : end]
        start = end


def read_items(content: bytes) -> Items:
    meta = dict(_boxes(next(body for kind, body in _boxes(content) if kind == b"meta")[_VERSION_BYTES:]))
    primary, groups = int.from_bytes(meta[b"pitm"][_VERSION_BYTES:]), dict(_boxes(meta[b"iprp"]))
    properties, links = list(_boxes(groups[b"ipco"])), groups[b"ipma"]
    id_size, index_size, start, own = 4 if links[0] else 2, 1 + (links[3] & 1), _VERSION_BYTES + 4, []
    while start < len(links):
        item, count = int.from_bytes(links[start : start + id_size]), links[start + id_size]
        first, start = start + id_size + 1, start + id_size + 1 + count * index_size
        if item == primary:  # The top bit only says whether the property is essential.
            own = [
                int.from_bytes(links[at : at + index_size]) % (1 << 8 * index_size - 1)
                for at in range(first, start, index_size)
            ]
    entries = _boxes(meta[b"iinf"][_VERSION_BYTES + (4 if meta[b"iinf"][0] else 2) :])
    kinds = [entry[10:14] if entry[0] == 3 else entry[8:12] for _, entry in entries]
    return Items([properties[index - 1] for index in own if index], kinds)


def clean_aperture(clap: bytes, shape: tuple[int, ...]) -> tuple[slice, slice]:
    """Return the rows and columns that are to be shown. The box gives their number and the offset of their centre."""
    numbers = struct.unpack(">4IiIiI", clap)
    width, height, across, down = (top / bottom for top, bottom in zip(numbers[::2], numbers[1::2], strict=True))
    top, left = (
        max(int((whole - part) / 2 + shift), 0)
        for whole, part, shift in ((shape[0], height, down), (shape[1], width, across))
    )
    return slice(top, top + max(round(height), 1)), slice(left, left + max(round(width), 1))
