"""FITS, through Astropy. One image is replaced; its header and every other byte of the file stay."""

import io
import itertools
import re
import warnings
from typing import Any, BinaryIO

import numpy as np

from .._core import Array, ImnoiseWarning, import_extra
from ._metadata import Metadata, check_claim, history_line, only_in, read_at_most, with_losses
from ._quiet import no_user_warnings
from ._scaling import Scaling

_CARD, _BLOCK = 80, 2880
_DTYPES = {8: "u1", 16: "i2", 32: "i4", 64: "i8", -32: "f4", -64: "f8"}
_UNTRUE = ("DATAMIN", "DATAMAX", "CHECKSUM", "DATASUM")
_STORAGE = ("BSCALE", "BZERO", "BLANK")
_LETTERS = {  # by the start of an axis' type
    ("FREQ", "WAVE", "AWAV", "VRAD", "VOPT", "VELO", "ENER", "STOKES"): "E",
    ("TIME", "UTC", "TAI", "TT", "MJD"): "T",
    ("RGB", "CHANNEL"): "C",
}
_TYPES = {"T": "TIME", "S": "RGB", "C": "CHANNEL"}


def read(file: BinaryIO, max_pixels: int) -> tuple[Array, Metadata]:
    fits, content = import_extra("astropy.io.fits", "fits"), read_at_most(file, max_pixels)
    with no_user_warnings(Warning), fits.open(io.BytesIO(content), do_not_scale_image_data=True) as parts:
        images = [part for part in parts if part.is_image and len(part.shape) >= 2 and all(part.shape)]
        if not images:
            raise ValueError("it holds no image of two or more axes")
        part = next((own for own in images if own.name == "SCI"), images[0])
        check_claim(part.shape, max_pixels)
        header, place, is_packed = part.header, part.fileinfo(), isinstance(part, fits.CompImageHDU)
        if not is_packed and place["datLoc"] + part.size > len(content):
            raise ValueError("the file is truncated")
        blank = header.get("BLANK") if header["BITPIX"] > 0 and isinstance(header.get("BLANK"), int) else None
        scaling = Scaling(_DTYPES[header["BITPIX"]], header.get("BSCALE", 1), header.get("BZERO", 0), blank)
        pixels = scaling.values_of(part.data)
        cards = header.tostring().encode() if is_packed else content[place["hdrLoc"] : place["datLoc"]]
        types = [str(header.get(f"CTYPE{n}", "")) for n in range(pixels.ndim, 2, -1)]
    if is_packed:
        cards = b"XTENSION= 'IMAGE   '".ljust(_CARD) + cards[_CARD:]
    around = content[: place["hdrLoc"]], content[place["datLoc"] + place["datSpan"] :]
    extra = {"fits": (cards, *around), "scaling": scaling}
    extra |= only_in("fits", "the FITS header", any(around) and "the other FITS extensions")
    axes = (
        "".join(next((letter for start, letter in _LETTERS.items() if kind.startswith(start)), "Q") for kind in types)
        + "YX"
    )
    metadata = Metadata(axes=axes, no_data=scaling.no_data, extra=extra)
    others = len(images) > 1 and sum(own.name == part.name for own in images) > 1
    if others:
        warnings.warn(
            f"only the first of its images named {part.name or 'alike'} is read", ImnoiseWarning, stacklevel=1
        )
    return pixels, with_losses(metadata, is_packed and "the tile compression")


def write(file: BinaryIO, pixels: Array, metadata: Metadata) -> list[str]:
    fits = import_extra("astropy.io.fits", "fits")
    axes = metadata.axes or ""
    if axes.endswith("S"):
        pixels, axes = np.moveaxis(pixels, -1, 0), "S" + axes[:-1]
    text, before, after = metadata.extra.get("fits", (b"", b"", b""))
    cards = [text[start : start + _CARD] for start in range(0, len(text), _CARD)]
    cards = list(itertools.takewhile(lambda card: _keyword(card) != "END", cards))
    scaling = metadata.extra.get("scaling") if text else None
    settings: dict[str, Any] = {}
    stored = scaling.stored_for(pixels) if scaling and metadata.no_data in (None, scaling.no_data) else None
    if is_restated := stored is None:
        scaling = _plain_scaling(pixels.dtype)
        stored = scaling.stored_for(pixels.astype(scaling.dtype))
        settings = {"BZERO": scaling.intercept} if scaling.intercept else {}
        if metadata.no_data is not None and pixels.dtype.kind != "f":
            settings["BLANK"] = int(metadata.no_data) - scaling.intercept
        elif metadata.no_data is not None:
            stored = np.where(pixels == metadata.no_data, np.nan, pixels.astype(scaling.dtype))
    if not text:
        settings |= {f"CTYPE{n}": _TYPES[letter] for n, letter in enumerate(axes[::-1], 1) if letter in _TYPES}
    assert stored is not None
    bits = 8 * stored.itemsize * (-1 if stored.dtype.kind == "f" else 1)
    shape = {"BITPIX": bits, "NAXIS": stored.ndim} | {f"NAXIS{n}": side for n, side in enumerate(stored.shape[::-1], 1)}

    def card(*item: Any) -> bytes:
        return str(fits.Card(*item)).encode()

    old = {_keyword(own): own for own in cards}
    # A card whose value stays keeps its comment too.
    head = [
        old[key] if old.get(key, b"")[:30] == card(key, value)[:30] else card(key, value)
        for key, value in shape.items()
    ]
    dropped = (*_UNTRUE, *(_STORAGE if is_restated else ()))
    rest = [
        own for own in cards[1:] if _keyword(own) not in dropped and not re.fullmatch(r"BITPIX|NAXIS\d*", _keyword(own))
    ]
    history = card("HISTORY", history_line(metadata).encode("ascii", "replace").decode())
    header = b"".join(
        [*(cards[:1] or [card("SIMPLE", True)]), *head, *rest, *map(card, settings, settings.values()), history]
    )
    header += b"END".ljust(_CARD)
    data = stored.astype(stored.dtype.newbyteorder(">")).tobytes()
    file.writelines([before, header, b" " * (-len(header) % _BLOCK), data, bytes(-len(data) % _BLOCK), after])
    sides = {key: fits.Card.fromstring(old[key].decode("latin-1")).value for key in ("NAXIS1", "NAXIS2") if key in old}
    is_displaced = "CRPIX1" in old and any(shape[key] != side for key, side in sides.items())
    untrue = [f"the card {key}" for key in _UNTRUE if key in old]
    return untrue + ["true world coordinates, for the shape has changed"] * is_displaced


def _keyword(card: bytes) -> str:
    return card[:8].decode("latin-1").strip()


def _plain_scaling(dtype: np.dtype) -> Scaling:
    if dtype.kind == "f":
        return Scaling(f"f{max(dtype.itemsize, 4)}")
    stored, half = "u1" if dtype.itemsize == 1 else f"i{dtype.itemsize}", 1 << 8 * dtype.itemsize - 1
    return Scaling(stored, 1, 0 if dtype == stored else half if dtype.kind == "u" else -half)
