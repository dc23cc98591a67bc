"""Read and pack TIFF's directories of tags (IFDs), which EXIF uses too. Values are never interpreted."""

import os
import struct
from collections.abc import Collection, Sequence
from typing import Any, BinaryIO, NamedTuple

# These are TIFF's data types.
BYTE = 1
ASCII = 2
SHORT = 3
LONG = 4
UNDEFINED = 7
DOUBLE = 12
LONG8 = 16

# These tags point to another directory.
EXIF = 34665
GPS = 34853
_INTEROPERABILITY = 40965
_POINTERS = EXIF, GPS, _INTEROPERABILITY

SHARED_WITH_EXIF = {271, 272, 306, 315, 33432, EXIF, GPS}  # make, model, date, artist, copyright and two pointers
# The struct format of one value of each data type. A rational is two numbers.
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
    16: "Q",
    17: "q",
    18: "Q",
    129: "s",
}
# These two bound the work that a damaged file can cause.
_MOST_ENTRIES = 4096
_MOST_NESTING = 2


class Entry(NamedTuple):
    """One tag of a directory."""

    code: int
    kind: int  # the data type
    value: Any  # bytes, a tuple of numbers, or a list with the entries of another directory
    place: int = 0  # the offset at which the entry was read


def read_directory(
    file: BinaryIO, offset: int, order: str, *, is_big: bool = False, skipped: Collection[int] = (), depth: int = 0
) -> list[Entry]:
    """Return the entries of the directory at ``offset``, without those that are damaged or of an unknown type.

    ``order`` is the byte order, ``"<"`` or ``">"``, and ``is_big`` means BigTIFF.
    """
    count_format, offset_format, entry_format = ("Q", "Q", "HHQ8s") if is_big else ("H", "I", "HHI4s")
    count_size, entry_size = struct.calcsize(count_format), struct.calcsize(order + entry_format)
    file_size = file.seek(0, os.SEEK_END)
    file.seek(min(offset, file_size))
    entry_count = min(int.from_bytes(file.read(count_size), "little" if order == "<" else "big"), _MOST_ENTRIES)
    table = file.read(entry_count * entry_size)
    table = table[: len(table) // entry_size * entry_size]
    entries = []
    for index, (code, kind, count, field) in enumerate(struct.iter_unpack(order + entry_format, table)):
        if code in skipped or kind not in _FORMATS:
            continue
        value_format = _FORMATS[kind]
        length = count * struct.calcsize(order + value_format)
        if length > len(field):  # The field holds the value's offset, not the value.
            (value_offset,) = struct.unpack(order + offset_format, field)
            if value_offset + length > file_size:
                continue
            file.seek(value_offset)
            field = file.read(length)
        value: Any = field[:length]
        if value_format != "s":
            value = struct.unpack(f"{order}{count * len(value_format)}{value_format[0]}", value)
        if code in _POINTERS:
            if depth == _MOST_NESTING or value_format not in ("I", "Q") or count != 1:
                continue
            value = read_directory(file, value[0], order, is_big=is_big, depth=depth + 1)
        entries.append(Entry(code, kind, value, offset + count_size + index * entry_size))
    return entries


def count_of(entry: Entry) -> int:
    """Return the number of values as TIFF counts them, which is one for each rational."""
    return len(entry.value) // len(_FORMATS[entry.kind])


def pack_directory(entries: Sequence[Entry], offset: int, order: str, *, is_big: bool = False) -> bytes:
    """Return the bytes of a directory, with its values and subdirectories, to be placed at an even ``offset``."""
    count_format, offset_format = ("Q", "Q") if is_big else ("H", "I")
    field_size = struct.calcsize(order + offset_format)
    table = struct.pack(order + count_format, len(entries))
    heap = b""  # the values that do not fit in their entries
    heap_start = offset + len(table) + len(entries) * (4 + 2 * field_size) + field_size
    for entry in sorted(entries, key=lambda entry: entry.code):
        code, kind, value, _ = entry
        is_directory = isinstance(value, list)
        if is_directory:
            kind, count = LONG8 if is_big else LONG, 1
            data = pack_directory(value, heap_start + len(heap), order, is_big=is_big)
        else:
            count = count_of(entry)
            data = value if isinstance(value, bytes) else struct.pack(f"{order}{len(value)}{_FORMATS[kind][0]}", *value)
        field = data
        if is_directory or len(data) > field_size:
            field = struct.pack(order + offset_format, heap_start + len(heap))
            heap += data + bytes(len(data) % 2)
        table += struct.pack(f"{order}HH{offset_format}{field_size}s", code, kind, count, field)
    return table + bytes(field_size) + heap
