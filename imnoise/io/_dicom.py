"""DICOM, through pydicom. Values are as stored, before any rescaling. What is written is a derived image."""

import copy
import io
from typing import Any, BinaryIO

import numpy as np

from .._core import Array, import_extra
from ._metadata import Metadata, check_claim, history_line, only_in
from ._quiet import no_user_warnings

_UNTRUE = (
    *(f"{end}{kind}" for end in ("Smallest", "Largest") for kind in ("ImagePixelValue", "PixelValueInSeries")),
    *("IconImageSequence", "ExtendedOffsetTable", "ExtendedOffsetTableLengths", "DigitalSignaturesSequence"),
)
_PIXELS = ("PixelData", "FloatPixelData", "DoubleFloatPixelData")
_OF_A_FILM = ("FrameTime", "FrameTimeVector", "CineRate")
_PADDING = ("PixelPaddingValue", "PixelPaddingRangeLimit")


def read(file: BinaryIO, max_pixels: int) -> tuple[Array, Metadata]:
    pydicom = import_extra("pydicom", "dicom")
    with no_user_warnings():
        dataset = pydicom.dcmread(file)
        if not any(name in dataset for name in _PIXELS):
            raise ValueError("this DICOM object holds no image")
        frames, samples = int(dataset.get("NumberOfFrames") or 1), dataset.get("SamplesPerPixel", 1)
        check_claim((frames, dataset.Rows, dataset.Columns), max_pixels, samples)
        syntax = dataset.file_meta.TransferSyntaxUID
        if not (decoder := pydicom.pixels.get_decoder(syntax)).is_available:
            raise ImportError(f"{decoder.UID.name} needs a decoder; run: pip install 'pylibjpeg[all]'")
        pixels = pydicom.pixels.pixel_array(dataset)
    kind, white = dataset.PhotometricInterpretation, _white(dataset)
    no_data, limit = (_stored_value(dataset, name, pixels.dtype) for name in _PADDING)
    extra: dict[str, Any] = only_in("dicom", "the DICOM attributes")
    if no_data is not None and limit is not None:
        extra["valid"] = (pixels < min(no_data, limit)) | (pixels > max(no_data, limit))
    if kind == "PALETTE COLOR":
        pixels, samples, white, no_data = pydicom.pixels.apply_color_lut(pixels, dataset), 3, None, None
    elif kind == "MONOCHROME1" and white:
        pixels, no_data = white - pixels, None if no_data is None else white - no_data
    for name in _PIXELS:
        dataset.pop(name, None)
    extra["dicom"] = dataset
    axes = ("Z" if _is_one_volume(dataset) else "T") * (frames > 1) + "YX" + "S" * (samples > 1)
    max_value = white if white and pixels.max() <= white < np.iinfo(pixels.dtype).max else None
    return pixels, Metadata(axes=axes, max_value=max_value, no_data=no_data, extra=extra)


def _is_one_volume(dataset: Any) -> bool:
    """A film is none, nor are frames whose stored values each have their own scale."""
    frames = dataset.get("PerFrameFunctionalGroupsSequence") or ()
    scales = {
        (own.get("RescaleSlope"), own.get("RescaleIntercept"))
        for frame in frames
        for own in frame.get("PixelValueTransformationSequence") or ()
    }
    return len(scales) < 2 and not any(name in dataset for name in _OF_A_FILM)


def _white(dataset: Any) -> int | None:
    return 2**dataset.BitsStored - 1 if dataset.get("PixelRepresentation") == 0 else None


def _stored_value(dataset: Any, name: str, dtype: np.dtype) -> int | None:
    """Files often give it as unsigned although the pixels are signed."""
    value = dataset.get(name)
    if isinstance(value, bytes):
        value = int.from_bytes(value, "little")
    return value - (1 << 16) if value is not None and dtype.kind == "i" and value >= 1 << 15 else value


def write(file: BinaryIO, pixels: Array, metadata: Metadata) -> list[str]:
    pydicom = import_extra("pydicom", "dicom")
    source, is_colour = metadata.extra["dicom"], (metadata.axes or "").endswith("S")
    dataset, history = copy.deepcopy(source), history_line(metadata)
    frames = int(source.get("NumberOfFrames") or 1)
    if pixels.shape != (frames,) * (frames > 1) + (source.Rows, source.Columns) + (3,) * is_colour:
        raise ValueError(f"shape {pixels.shape} is not that of the original, whose geometry would be untrue; use .tif")
    kind = "RGB" if is_colour else source.PhotometricInterpretation
    if kind == "MONOCHROME1" and _white(source):
        if pixels.dtype.kind != "u" or pixels.max() > _white(source):
            raise ValueError(f"this MONOCHROME1 image holds only 0 to {_white(source)}; use .tif")
        pixels = _white(source) - pixels
    with no_user_warnings():
        _set_pixels(dataset, pixels, kind, is_colour)
        _mark_derived(pydicom, dataset, history)
        lost = [name for name in _UNTRUE if dataset.pop(name, None) is not None]
        dataset.preamble = None  # it may be a TIFF header that points at the old pixels
        pydicom.dcmwrite(buffer := io.BytesIO(), dataset, enforce_file_format=True)
    file.write(buffer.getbuffer())
    return [*lost, *["the compression"] * source.file_meta.TransferSyntaxUID.is_compressed]


def _set_pixels(dataset: Any, pixels: Array, kind: str, is_colour: bool) -> None:
    is_signed = pixels.dtype.kind == "i"
    needed = max(int(pixels.max()).bit_length(), (-int(pixels.min()) - 1).bit_length() * is_signed) + is_signed
    is_alike = dataset.BitsAllocated == 8 * pixels.itemsize and not is_colour
    dataset.BitsStored = max(dataset.BitsStored, needed) if is_alike else 8 * pixels.itemsize
    dataset.BitsAllocated, dataset.HighBit = 8 * pixels.itemsize, dataset.BitsStored - 1
    dataset.PixelRepresentation, dataset.PhotometricInterpretation = int(is_signed), kind
    if is_colour:
        dataset.SamplesPerPixel, dataset.PlanarConfiguration = 3, 0
        for name in [name for name in dataset.dir() if "PaletteColor" in name]:
            del dataset[name]
    data = pixels.astype(pixels.dtype.newbyteorder("<")).tobytes()
    dataset.add_new("PixelData", "OB" if pixels.itemsize == 1 else "OW", data + bytes(len(data) % 2))


def _mark_derived(pydicom: Any, dataset: Any, history: str) -> None:
    origin = pydicom.Dataset()
    origin.ReferencedSOPClassUID, origin.ReferencedSOPInstanceUID = dataset.SOPClassUID, dataset.SOPInstanceUID
    dataset.SourceImageSequence = [*(dataset.get("SourceImageSequence") or ()), origin]
    kinds = dataset.get("ImageType") or []
    dataset.ImageType = ["DERIVED", "SECONDARY", *([] if isinstance(kinds, str) else kinds[2:])]
    dataset.DerivationDescription = "; ".join(filter(None, [dataset.get("DerivationDescription"), history]))[-1024:]
    dataset.SOPInstanceUID = dataset.file_meta.MediaStorageSOPInstanceUID = pydicom.uid.generate_uid()
    # Slices of one series that were treated alike stay one series.
    dataset.SeriesInstanceUID = pydicom.uid.generate_uid(entropy_srcs=[str(dataset.get("SeriesInstanceUID")), history])
    if dataset.file_meta.TransferSyntaxUID != pydicom.uid.ImplicitVRLittleEndian:
        dataset.file_meta.TransferSyntaxUID = pydicom.uid.ExplicitVRLittleEndian
