"""Read and update OME-XML. It is edited as text, so that everything else in it stays as it was."""

import re
from typing import Any
from xml.etree import ElementTree

import numpy as np

from .._core import Array

__all__ = ["with_pixel_type"]

_TYPES = {name: name for name in ("int8", "int16", "int32", "uint8", "uint16", "uint32")}  # OME's name for each dtype
_TYPES |= {"float32": "float", "float64": "double"}
_FILE_REFERENCE = re.compile(rb"<(\w+:)?UUID\b(?:[^>]*/>|.*?</(\w+:)?UUID>)", re.DOTALL)
_PIXELS = re.compile(rb"<(\w+:)?Pixels\s[^>]*>")
_ROOT_UUID = re.compile(rb"(<(?:\w+:)?OME\b[^>]*?)\sUUID=([\"']).*?\2")


def ome_summary(xml: str, number: int = 0) -> dict[str, Any]:
    """Return an image's spacing and channel names, as tifffile's writer takes them."""
    described = ElementTree.fromstring(xml).findall("{*}Image/{*}Pixels")
    if number >= len(described):
        return {}
    pixels = described[number]
    summary: dict[str, Any] = {
        key: value for key, value in pixels.attrib.items() if key.startswith(("PhysicalSize", "TimeIncrement"))
    }
    names = [channel.get("Name") for channel in pixels.findall("{*}Channel")]
    if names and all(names):
        summary["Channel"] = {"Name": names}
    return summary


def with_pixel_type(xml: bytes, dtype: np.dtype) -> bytes | None:
    """Return the XML with this type for all its images, or None if it has none or OME lacks the type."""
    if dtype.name not in _TYPES or not _PIXELS.search(xml):
        return None

    def update_element(element: re.Match[bytes]) -> bytes:
        text = re.sub(rb"(\s(?:Pixel)?Type=[\"'])\w+", rb"\g<1>" + _TYPES[dtype.name].encode(), element[0])
        return text if text == element[0] else re.sub(rb"\sSignificantBits=[\"']\d+[\"']", b"", text)

    return _PIXELS.sub(update_element, xml)


def updated_ome_xml(xml: bytes, pixels: Array, has_samples: bool) -> bytes | None:
    """Return the XML for the same pages in a file of another name, or None if it cannot describe these pixels."""
    if (typed := with_pixel_type(xml, pixels.dtype)) is None:
        return None
    if has_samples:
        typed = _PIXELS.sub(lambda element: re.sub(rb"(\sInterleaved=[\"'])false", rb"\g<1>true", element[0]), typed)
    return _ROOT_UUID.sub(rb"\1", _FILE_REFERENCE.sub(b"", typed), count=1)
