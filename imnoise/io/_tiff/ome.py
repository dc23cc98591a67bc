"""OME-XML, which is edited as text so that all else in it stays as it was."""

import re
from typing import Any
from xml.etree import ElementTree

from ..._core import Array

_TYPES = {"float32": "float", "float64": "double"} | {
    f"{u}int{bits}": f"{u}int{bits}" for u in ("", "u") for bits in (8, 16, 32)
}
_FILE_REFERENCE = re.compile(rb"<(\w+:)?UUID\b(?:[^>]*/>|.*?</(\w+:)?UUID>)", re.DOTALL)
_PIXELS = re.compile(rb"<(\w+:)?Pixels\s[^>]*>")
_ROOT_UUID = re.compile(rb"(<(?:\w+:)?OME\b[^>]*?)\sUUID=([\"']).*?\2")


def ome_summary(xml: str) -> dict[str, Any]:
    """The first image's spacing and channel names, as tifffile's writer takes them."""
    pixels = ElementTree.fromstring(xml).find("{*}Image/{*}Pixels")
    if pixels is None:
        return {}
    found: dict[str, Any] = {k: v for k, v in pixels.attrib.items() if k.startswith(("PhysicalSize", "TimeIncrement"))}
    names = [channel.get("Name") for channel in pixels.findall("{*}Channel")]
    return found | ({"Channel": {"Name": names}} if names and all(names) else {})


def ome_for(xml: bytes, pixels: Array, has_samples: bool) -> bytes | None:
    """For the same pages in a file of another name. None if it cannot describe these pixels."""
    if pixels.dtype.name not in _TYPES or not _PIXELS.search(xml):
        return None
    kind = _TYPES[pixels.dtype.name].encode()

    def restated(element: re.Match[bytes]) -> bytes:
        text = re.sub(rb"(\s(?:Pixel)?Type=[\"'])\w+", rb"\g<1>" + kind, element[0])
        text = text if text == element[0] else re.sub(rb"\sSignificantBits=[\"']\d+[\"']", b"", text)
        return re.sub(rb"(\sInterleaved=[\"'])false", rb"\g<1>true", text) if has_samples else text

    return _ROOT_UUID.sub(rb"\1", _FILE_REFERENCE.sub(b"", _PIXELS.sub(restated, xml)), count=1)
