"""Read and update OME-XML. It is edited as text, so that everything else in it stays as it was."""

import re
from typing import Any
from xml.etree import ElementTree

from ..._core import Array

_TYPES = {name: name for name in ("int8", "int16", "int32", "uint8", "uint16", "uint32")}  # OME's name for each dtype
_TYPES |= {"float32": "float", "float64": "double"}
_FILE_REFERENCE = re.compile(rb"<(\w+:)?UUID\b(?:[^>]*/>|.*?</(\w+:)?UUID>)", re.DOTALL)
_PIXELS = re.compile(rb"<(\w+:)?Pixels\s[^>]*>")
_ROOT_UUID = re.compile(rb"(<(?:\w+:)?OME\b[^>]*?)\sUUID=([\"']).*?\2")


def ome_summary(xml: str) -> dict[str, Any]:
    """Return the first image's spacing and channel names, as tifffile's writer takes them."""
    pixels = ElementTree.fromstring(xml).find("{*}Image/{*}Pixels")
    if pixels is None:
        return {}
    summary: dict[str, Any] = {
        key: value for key, value in pixels.attrib.items() if key.startswith(("PhysicalSize", "TimeIncrement"))
    }
    names = [channel.get("Name") for channel in pixels.findall("{*}Channel")]
    if names and all(names):
        summary["Channel"] = {"Name": names}
    return summary


def updated_ome_xml(xml: bytes, pixels: Array, has_samples: bool) -> bytes | None:
    """Return the XML for the same pages in a file of another name, or None if it cannot describe these pixels."""
    if pixels.dtype.name not in _TYPES or not _PIXELS.search(xml):
        return None
    pixel_type = _TYPES[pixels.dtype.name].encode()

    def update_element(element: re.Match[bytes]) -> bytes:
        text = re.sub(rb"(\s(?:Pixel)?Type=[\"'])\w+", rb"\g<1>" + pixel_type, element[0])
        if text != element[0]:  # The type has changed.
            text = re.sub(rb"\sSignificantBits=[\"']\d+[\"']", b"", text)
        return re.sub(rb"(\sInterleaved=[\"'])false", rb"\g<1>true", text) if has_samples else text

    xml = _PIXELS.sub(update_element, xml)
    xml = _FILE_REFERENCE.sub(b"", xml)
    return _ROOT_UUID.sub(rb"\1", xml, count=1)
