"""TIFF's directories of tags, which EXIF uses too. Values are kept as they are, whatever they mean."""

import os
import struct
from collections.abc import Collection, Sequence
from typing import Any, BinaryIO, NamedTuple

ASCII, LONG = 2, 4
EXIF, GPS, _INTEROPERABILITY = 34665, 34853, 40965
DESCRIPTIVE = {271, 272, 306, 315, 33432, EXIF, GPS}  # make, model, date, artist and copyright, which EXIF shares
_POINTERS = EXIF, GPS, _INTEROPERABILITY
# By type, a value's format for struct.
_FORMATS = {
    1: "s",
    2: "s",
    3: "H",
    4: "I",
    5: "II",
    6: "b",
    7: "s",
    8: "h",
    9: "i",
    10: "ii",
    11: "f",
    12: "d",
    13: "I",
}
_FORMATS |= {16: "Q", 17: "q", 18: "Q", 129: "s"}
_MOST_ENTRIES, _DEEPEST = 4096, 2


class Entry(NamedTuple):
    code: int
    kind: int
    value: Any  # bytes, a tuple of numbers, or a list with the entries of another directory
    place: int = 0  # where the entry was


def read_directory(
    file: BinaryIO, offset: int, order: str, *, is_big: bool = False, skipped: Collection[int] = (), depth: int = 0
) -> list[Entry]:
    """Entries that are damaged, or of no known type, are left out."""
    size, (counter, layout) = file.seek(0, os.SEEK_END), ("Q", "HHQ8s") if is_big else ("H", "HHI4s")
    width, step = struct.calcsize(counter), struct.calcsize(order + layout)
    file.seek(min(offset, size))
    count = min(int.from_bytes(file.read(width), "little" if order == "<" else "big"), _MOST_ENTRIES)
    table, entries = file.read(count * step), []
    for index, (code, kind, number, field) in enumerate(
        struct.iter_unpack(order + layout, table[: len(table) // step * step])
    ):
        if code in skipped or kind not in _FORMATS:
            continue
        length, at = number * struct.calcsize(order + _FORMATS[kind]), struct.unpack(order + layout[2], field)[0]
        if length > len(field):
            if at + length > size:
                continue
            file.seek(at)
            field = file.read(length)
        value: Any = field[:length]
        if (form := _FORMATS[kind]) != "s":
            value = struct.unpack(f"{order}{number * len(form)}{form[0]}", value)
        if code in _POINTERS:
            if depth == _DEEPEST or form not in "IQ" or number != 1:
                continue
            value = read_directory(file, value[0], order, is_big=is_big, depth=depth + 1)
        entries.append(Entry(code, kind, value, offset + width + index * step))
    return entries


def count_of(entry: Entry) -> int:
    return len(entry.value) // len(_FORMATS[entry.kind])


def pack_directory(entries: Sequence[Entry], offset: int, order: str, *, is_big: bool = False) -> bytes:
    """With its values and the directories below it, to be placed at an even ``offset``."""
    counter, pointer = ("Q", "Q") if is_big else ("H", "I")
    room = struct.calcsize(order + pointer)
    table, heap = struct.pack(order + counter, len(entries)), b""
    start = offset + len(table) + len(entries) * (4 + 2 * room) + room
    for entry in sorted(entries, key=lambda entry: entry.code):
        code, kind, value, _ = entry
        if is_directory := isinstance(value, list):
            kind, count, data = (
                16 if is_big else LONG,
                1,
                pack_directory(value, start + len(heap), order, is_big=is_big),
            )
        else:
            count = count_of(entry)
            data = value if isinstance(value, bytes) else struct.pack(f"{order}{len(value)}{_FORMATS[kind][0]}", *value)
        if is_directory or len(data) > room:
            data, heap = struct.pack(order + pointer, start + len(heap)), heap + data + bytes(len(data) % 2)
        table += struct.pack(f"{order}HH{pointer}{room}s", code, kind, count, data)
    return table + bytes(room) + heap
