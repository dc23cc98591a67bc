"""Read DICOM through pydicom, with the values as stored and not rescaled, and write it as a derived image."""

import copy
import io
from typing import Any, BinaryIO

import numpy as np

from .._core import Array, import_extra
from ._metadata import Metadata, check_pixel_count, history_line, kept_only_by
from ._quiet import no_user_warnings

# These attributes are no longer true once the pixels change.
_STALE = (
    "SmallestImagePixelValue",
    "SmallestPixelValueInSeries",
    "LargestImagePixelValue",
    "LargestPixelValueInSeries",
    "IconImageSequence",
    "ExtendedOffsetTable",
    "ExtendedOffsetTableLengths",
    "DigitalSignaturesSequence",
)
_PIXELS = ("PixelData", "FloatPixelData", "DoubleFloatPixelData")
_CINE_ATTRIBUTES = ("FrameTime", "FrameTimeVector", "CineRate")
_PADDING = ("PixelPaddingValue", "PixelPaddingRangeLimit")
_LONGEST_DESCRIPTION = 1024  # characters in DICOM's type Short Text


def read(file: BinaryIO, max_pixels: int) -> tuple[Array, Metadata]:
    pydicom = import_extra("pydicom", "dicom")
    with no_user_warnings():
        dataset = pydicom.dcmread(file)
        if not any(name in dataset for name in _PIXELS):
            raise ValueError("this DICOM object holds no image")
        frames, samples = int(dataset.get("NumberOfFrames") or 1), dataset.get("SamplesPerPixel", 1)
        check_pixel_count((frames, dataset.Rows, dataset.Columns), max_pixels, samples)
        syntax = dataset.file_meta.TransferSyntaxUID
        if not (decoder := pydicom.pixels.get_decoder(syntax)).is_available:
            raise ImportError(f"{decoder.UID.name} needs a decoder; run: pip install 'pylibjpeg[all]'")
        pixels = pydicom.pixels.pixel_array(dataset)
    photometric, white = dataset.PhotometricInterpretation, _white_level(dataset)
    no_data, limit = (_padding_value(dataset, name, pixels.dtype) for name in _PADDING)
    extra: dict[str, Any] = kept_only_by("dicom", {"the DICOM attributes": True})
    if no_data is not None and limit is not None:
        extra["valid"] = (pixels < min(no_data, limit)) | (pixels > max(no_data, limit))
    if photometric == "PALETTE COLOR":
        pixels = pydicom.pixels.apply_color_lut(pixels, dataset)
        samples, white, no_data = 3, None, None
    elif photometric == "MONOCHROME1" and white:  # Low values are white.
        pixels = white - pixels
        if no_data is not None:
            no_data = white - no_data
    for name in _PIXELS:
        dataset.pop(name, None)
    extra["dicom"] = dataset
    frame_axis = "Z" if _is_one_volume(dataset) else "T"
    axes = "YXS" if samples > 1 else "YX"
    if frames > 1:
        axes = frame_axis + axes
    max_value = white if white and pixels.max() <= white < np.iinfo(pixels.dtype).max else None
    return pixels, Metadata(axes=axes, max_value=max_value, no_data=no_data, extra=extra)


def _is_one_volume(dataset: Any) -> bool:
    """Say whether the frames are slices of a volume. They are not in a film, or if they are rescaled differently."""
    frames = dataset.get("PerFrameFunctionalGroupsSequence") or ()
    scales = {
        (transform.get("RescaleSlope"), transform.get("RescaleIntercept"))
        for frame in frames
        for transform in frame.get("PixelValueTransformationSequence") or ()
    }
    return len(scales) < 2 and not any(name in dataset for name in _CINE_ATTRIBUTES)


def _white_level(dataset: Any) -> int | None:
    return 2**dataset.BitsStored - 1 if dataset.get("PixelRepresentation") == 0 else None


def _padding_value(dataset: Any, name: str, dtype: np.dtype) -> int | None:
    """Return a padding attribute in the pixels' range. Files often give it as unsigned although they are signed."""
    value = dataset.get(name)
    if isinstance(value, bytes):
        value = int.from_bytes(value, "little")
    if value is not None and dtype.kind == "i" and value >= 1 << 15:
        return value - (1 << 16)
    return value


def write(file: BinaryIO, pixels: Array, metadata: Metadata) -> list[str]:
    pydicom = import_extra("pydicom", "dicom")
    source, is_colour = metadata.extra["dicom"], (metadata.axes or "").endswith("S")
    dataset, history = copy.deepcopy(source), history_line(metadata)
    frames = int(source.get("NumberOfFrames") or 1)
    frame_shape = (source.Rows, source.Columns, 3) if is_colour else (source.Rows, source.Columns)
    if pixels.shape != ((frames, *frame_shape) if frames > 1 else frame_shape):
        raise ValueError(f"shape {pixels.shape} is not that of the original, whose geometry would be untrue; use .tif")
    photometric = "RGB" if is_colour else source.PhotometricInterpretation
    if photometric == "MONOCHROME1" and _white_level(source):
        if pixels.dtype.kind != "u" or pixels.max() > _white_level(source):
            raise ValueError(f"this MONOCHROME1 image holds only 0 to {_white_level(source)}; use .tif")
        pixels = _white_level(source) - pixels
    with no_user_warnings():
        _set_pixels(dataset, pixels, photometric, is_colour)
        _mark_derived(pydicom, dataset, history)
        lost = [name for name in _STALE if dataset.pop(name, None) is not None]
        dataset.preamble = None  # It may be a TIFF header that points at the old pixels.
        pydicom.dcmwrite(buffer := io.BytesIO(), dataset, enforce_file_format=True)
    file.write(buffer.getbuffer())
    if source.file_meta.TransferSyntaxUID.is_compressed:
        lost.append("the compression")
    return lost


def _set_pixels(dataset: Any, pixels: Array, photometric: str, is_colour: bool) -> None:
    is_signed = pixels.dtype.kind == "i"
    bits_needed = int(pixels.max()).bit_length()
    if is_signed:
        bits_needed = 1 + max(bits_needed, (-int(pixels.min()) - 1).bit_length())
    keeps_depth = dataset.BitsAllocated == 8 * pixels.itemsize and not is_colour
    dataset.BitsStored = max(dataset.BitsStored, bits_needed) if keeps_depth else 8 * pixels.itemsize
    dataset.BitsAllocated, dataset.HighBit = 8 * pixels.itemsize, dataset.BitsStored - 1
    dataset.PixelRepresentation, dataset.PhotometricInterpretation = int(is_signed), photometric
    if is_colour:
        dataset.SamplesPerPixel, dataset.PlanarConfiguration = 3, 0
        for name in [name for name in dataset.dir() if "PaletteColor" in name]:
            del dataset[name]
    data = pixels.astype(pixels.dtype.newbyteorder("<")).tobytes()
    dataset.add_new("PixelData", "OB" if pixels.itemsize == 1 else "OW", data + bytes(len(data) % 2))


def _mark_derived(pydicom: Any, dataset: Any, history: str) -> None:
    """Make the dataset a new, derived image that refers to its source."""
    origin = pydicom.Dataset()
    origin.ReferencedSOPClassUID, origin.ReferencedSOPInstanceUID = dataset.SOPClassUID, dataset.SOPInstanceUID
    dataset.SourceImageSequence = [*(dataset.get("SourceImageSequence") or ()), origin]
    image_type = dataset.get("ImageType") or []
    dataset.ImageType = ["DERIVED", "SECONDARY", *([] if isinstance(image_type, str) else image_type[2:])]
    description = "; ".join(filter(None, [dataset.get("DerivationDescription"), history]))
    dataset.DerivationDescription = description[-_LONGEST_DESCRIPTION:]
    dataset.SOPInstanceUID = dataset.file_meta.MediaStorageSOPInstanceUID = pydicom.uid.generate_uid()
    # Slices of one series that were treated alike stay one series.
    dataset.SeriesInstanceUID = pydicom.uid.generate_uid(entropy_srcs=[str(dataset.get("SeriesInstanceUID")), history])
    if dataset.file_meta.TransferSyntaxUID != pydicom.uid.ImplicitVRLittleEndian:
        dataset.file_meta.TransferSyntaxUID = pydicom.uid.ExplicitVRLittleEndian
