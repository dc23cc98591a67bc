"""Read and write FITS through Astropy. Only one image is replaced; its header and the rest of the file stay."""

import contextlib
import io
import itertools
import re
from collections import Counter
from typing import Any, BinaryIO

import numpy as np

from .._core import Array, import_extra
from ._metadata import Metadata, check_pixel_count, history_line, kept_only_by, read_at_most, with_losses
from ._quiet import no_user_warnings
from ._scaling import Scaling
from ._series import Series

_CARD = 80  # bytes in one card of a header
_VALUE_END = 30  # the column at which a card's number ends, and its comment may begin
_BLOCK = 2880  # Headers and data are padded to a multiple of this many bytes.
_DTYPES = {8: "u1", 16: "i2", 32: "i4", 64: "i8", -32: "f4", -64: "f8"}  # by BITPIX
_STALE = ("DATAMIN", "DATAMAX", "CHECKSUM", "DATASUM")  # These are no longer true once the pixels change.
_SCALING_KEYWORDS = ("BSCALE", "BZERO", "BLANK")
_LETTERS = {  # An axis gets its letter by how its CTYPE starts.
    ("FREQ", "ENER", "WAVN", "VRAD", "WAVE", "VOPT", "ZOPT", "AWAV", "VELO", "BETA"): "E",  # Greisen et al. 2006
    ("FELO", "LAMBDA", "STOKES", "COMPLEX"): "E",
    ("TAI", "TT", "TDT", "ET", "IAT", "UT", "GMT", "GPS", "TCG", "TCB", "TDB", "LOCAL"): "T",  # Rots et al. 2015
    ("TIME", "MJD", "JD", "PHASE"): "T",
    ("RGB", "CHANNEL"): "C",
}
# Extensions of these names go with an image, and are none themselves.
_COMPANION = re.compile(r"(ERR(OR)?|DQ|I?VAR(IANCE)?|STAT|WHT|WEIGHTS?|MASK|UNCERT|CTX|CON|SAMP|TIME|AREA)([^A-Z].*)?")
_PRIMARY_KEYWORDS = "SIMPLE", "EXTEND"  # An extension's header must not have these,
_EXTENSION_CARDS = {"PCOUNT": 0, "GCOUNT": 1}  # and must have these after its axes.
_CTYPES = {"T": "TIME", "S": "RGB", "C": "CHANNEL"}


def read(file: BinaryIO, max_pixels: int, series: int | str | None) -> tuple[Array, Metadata]:
    fits = import_extra("astropy.io.fits", "fits")
    _check_claimed_size(fits, file, max_pixels)
    file.seek(0)
    content = read_at_most(file, max_pixels)
    with no_user_warnings(Warning), fits.open(io.BytesIO(content), do_not_scale_image_data=True) as hdus:
        images = [hdu for hdu in hdus if hdu.is_image and len(hdu.shape) >= 2 and all(hdu.shape)]
        if series is None or not isinstance(series, str) or series.isdecimal():
            science = [hdu for hdu in images if hdu.name == "SCI"]
            images = science or [hdu for hdu in images if not _COMPANION.fullmatch(hdu.name)] or images
        counts = Counter(hdu.name for hdu in images)
        chosen = Series.choose([hdu.name + f",{hdu.ver}" * (counts[hdu.name] > 1) for hdu in images], series)
        hdu = images[chosen.number]
        check_pixel_count(hdu.shape, max_pixels)
        header, location, is_compressed = hdu.header, hdu.fileinfo(), isinstance(hdu, fits.CompImageHDU)
        if not is_compressed and location["datLoc"] + hdu.size > len(content):
            raise ValueError("the file is truncated")
        blank = header.get("BLANK") if header["BITPIX"] > 0 and isinstance(header.get("BLANK"), int) else None
        scaling = Scaling(_DTYPES[header["BITPIX"]], header.get("BSCALE", 1), header.get("BZERO", 0), blank)
        pixels = scaling.values_of(hdu.data)
        cards = header.tostring().encode() if is_compressed else content[location["hdrLoc"] : location["datLoc"]]
        ctypes = [str(header.get(f"CTYPE{n}", "")) for n in range(pixels.ndim, 2, -1)]
    if is_compressed:
        cards = b"XTENSION= 'IMAGE   '".ljust(_CARD) + cards[_CARD:]
    before, after = content[: location["hdrLoc"]], content[location["datLoc"] + location["datSpan"] :]
    if ctypes == [""] and len(pixels) == 3:  # This is how cameras' programs save colour.
        ctypes = ["RGB"]
    extra = {"fits": (cards, before, after), "scaling": scaling, "series": chosen}
    extra |= kept_only_by("fits", {"the FITS header": True, "the other FITS extensions": before or after})
    metadata = Metadata(axes="".join(map(_axis_letter, ctypes)) + "YX", no_data=scaling.no_data, extra=extra)
    if is_compressed:
        metadata = with_losses(metadata, "the tile compression")
    return pixels, metadata


def _check_claimed_size(fits: Any, file: BinaryIO, max_pixels: int) -> None:
    """Check the first header that has data, before those are read. A flaw in it is left for Astropy to name."""
    shape: list[int] = []
    with no_user_warnings(Warning), contextlib.suppress(Exception):
        while not shape:
            header = fits.Header.fromfile(file)
            prefix = "Z" if header.get("ZIMAGE") else ""
            shape = [int(header[f"{prefix}NAXIS{n + 1}"]) for n in range(header[f"{prefix}NAXIS"])]
    check_pixel_count(shape, max_pixels)


def _axis_letter(ctype: str) -> str:
    return next((letter for prefixes, letter in _LETTERS.items() if ctype.startswith(prefixes)), "Q")


def write(file: BinaryIO, pixels: Array, metadata: Metadata) -> list[str]:
    fits = import_extra("astropy.io.fits", "fits")
    axes = metadata.axes or ""
    if axes.endswith("S"):
        pixels, axes = np.moveaxis(pixels, -1, 0), "S" + axes[:-1]
    old_header, before, after = metadata.extra.get("fits", (b"", b"", b""))
    cards = [old_header[start : start + _CARD] for start in range(0, len(old_header), _CARD)]
    cards = list(itertools.takewhile(lambda card: _keyword(card) != "END", cards))
    old_cards = {_keyword(card): card for card in cards}

    scaling = metadata.extra.get("scaling") if old_header else None
    added: dict[str, Any] = {}
    dropped = set(_STALE)
    stored = scaling.stored_for(pixels) if scaling and metadata.no_data in (None, scaling.no_data) else None
    if stored is None:  # There is no old scaling that fits these values.
        dropped.update(_SCALING_KEYWORDS)
        scaling = _plain_scaling(pixels.dtype)
        stored = scaling.stored_for(pixels.astype(scaling.dtype))
        if scaling.intercept:
            added["BZERO"] = scaling.intercept
        if metadata.no_data is not None and pixels.dtype.kind != "f":
            added["BLANK"] = int(metadata.no_data) - scaling.intercept
        elif metadata.no_data is not None:
            stored = np.where(pixels == metadata.no_data, np.nan, pixels.astype(scaling.dtype))
    assert stored is not None
    if not old_header:
        added |= {f"CTYPE{n}": _CTYPES[letter] for n, letter in enumerate(axes[::-1], 1) if letter in _CTYPES}
    added["HISTORY"] = history_line(metadata)
    bits = 8 * stored.itemsize
    structure = {"BITPIX": -bits if stored.dtype.kind == "f" else bits, "NAXIS": stored.ndim}
    structure |= {f"NAXIS{n}": side for n, side in enumerate(stored.shape[::-1], 1)}
    if before:
        structure |= _EXTENSION_CARDS
        dropped.update(_PRIMARY_KEYWORDS, _EXTENSION_CARDS)

    def make_card(keyword: str, value: object) -> bytes:
        return str(fits.Card(keyword, value)).encode()

    new_cards = cards[:1] or [make_card("SIMPLE", True)]
    for keyword, value in structure.items():
        old, new = old_cards.get(keyword, b""), make_card(keyword, value)
        # A card whose value stays keeps its comment too.
        new_cards.append(old if old[:_VALUE_END] == new[:_VALUE_END] else new)
    for card in cards[1:]:
        if _keyword(card) not in dropped and not re.fullmatch(r"BITPIX|NAXIS\d*", _keyword(card)):
            new_cards.append(card)
    new_cards += [make_card(keyword, value) for keyword, value in added.items()]
    header = b"".join(new_cards) + b"END".ljust(_CARD)
    data = stored.astype(stored.dtype.newbyteorder(">")).tobytes()
    file.writelines([before, header, b" " * (-len(header) % _BLOCK), data, bytes(-len(data) % _BLOCK), after])

    lost = [f"the card {keyword}" for keyword in _STALE if keyword in old_cards]
    old_sides = {
        keyword: fits.Card.fromstring(old_cards[keyword].decode("latin-1")).value
        for keyword in ("NAXIS1", "NAXIS2")
        if keyword in old_cards
    }
    if "CRPIX1" in old_cards and any(structure[keyword] != side for keyword, side in old_sides.items()):
        lost.append("true world coordinates, for the shape has changed")
    return lost


def _keyword(card: bytes) -> str:
    return card[:8].decode("latin-1").strip()


def _plain_scaling(dtype: np.dtype) -> Scaling:
    """Return the scaling that stores a dtype exactly. FITS has only unsigned bytes and signed wider integers."""
    if dtype.kind == "f":
        return Scaling(f"f{max(dtype.itemsize, 4)}")
    stored = "u1" if dtype.itemsize == 1 else f"i{dtype.itemsize}"
    if dtype == stored:
        return Scaling(stored)
    half_range = 1 << (8 * dtype.itemsize - 1)
    return Scaling(stored, intercept=half_range if dtype.kind == "u" else -half_range)
