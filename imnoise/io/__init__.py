"""Image files: those of photographs, microscopes, telescopes, scanners and maps. See :ref:`files`."""

from ._files import MAX_PIXELS as _MAX_PIXELS
from ._files import imread, imwrite
from ._files import read_mosaic as _read_mosaic
from ._files import resolve_metadata as _resolve_metadata
from ._formats import EXTENSIONS as _EXTENSIONS
from ._formats import READ_ONLY as _READ_ONLY
from ._formats import START as _START
from ._formats import check_fits as _check_fits
from ._formats import extension_of as _extension_of
from ._formats import format_of_content as _format_of_content
from ._formats import format_of_name as _format_of_name
from ._metadata import Metadata

__all__ = ["Metadata", "imread", "imwrite"]
