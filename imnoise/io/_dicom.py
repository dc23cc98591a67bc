"""Read DICOM through pydicom, with the values as stored and not rescaled, and write it as a derived image."""

import copy
import io
from typing import Any, BinaryIO

import numpy as np

from .._core import Array, cast, import_extra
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
# In nuclear medicine these number the frames along axes that are no depth (PS3.3 C.8.4.8).
_NUCLEAR_VECTORS = [
    f"{name}Vector"
    for name in ("EnergyWindow", "Detector", "Phase", "Rotation", "RRInterval", "TimeSlot", "AngularView", "TimeSlice")
]
_PADDING = ("PixelPaddingValue", "PixelPaddingRangeLimit")
_WORD_BYTES = {"OW": 2, "OL": 4, "OF": 4, "OD": 8, "OV": 8}  # by value representation
_LONGEST_DESCRIPTION = 1024  # characters in DICOM's type Short Text


def read(file: BinaryIO, max_pixels: int) -> tuple[Array, Metadata]:
    pydicom = import_extra("pydicom", "dicom")
    with no_user_warnings():
        head = pydicom.dcmread(file, stop_before_pixels=True, force=True)
        frames, samples = int(head.get("NumberOfFrames") or 1), head.get("SamplesPerPixel", 1)
        check_pixel_count((frames, head.get("Rows") or 0, head.get("Columns") or 0), max_pixels, samples)
        file.seek(0)
        dataset = pydicom.dcmread(file, force=True)
        if not any(name in dataset for name in _PIXELS):
            raise ValueError("this DICOM object holds no image")
        pixels = _decoded(pydicom, dataset)
    photometric, white = dataset.PhotometricInterpretation, _white_level(dataset)
    no_data, limit = (_padding_value(dataset, name, pixels.dtype) for name in _PADDING)
    extra: dict[str, Any] = kept_only_by("dicom", {"the DICOM attributes": True})
    padding = [] if no_data is None or limit is None else sorted((no_data, limit))
    if padding:
        extra["valid"] = (pixels < padding[0]) | (pixels > padding[1])
    if photometric == "PALETTE COLOR":
        pixels = pydicom.pixels.apply_color_lut(pixels, dataset)
        samples, white, no_data, padding = 3, None, None, []
    elif photometric == "MONOCHROME1" and white:  # Low values are white.
        pixels, padding = white - pixels, [white - value for value in reversed(padding)]
        if no_data is not None:
            no_data = white - no_data
    elif photometric == "MONOCHROME1":
        extra["min_is_white"] = True
    if padding:
        extra["padding"] = tuple(padding)
    for name in _PIXELS:
        dataset.pop(name, None)
    extra["dicom"] = dataset
    axes = "YXS" if samples > 1 else "YX"
    if frames > 1:
        axes = _frame_axis(dataset) + axes
    max_value = white if white and pixels.max() <= white < np.iinfo(pixels.dtype).max else None
    return pixels, Metadata(axes=axes, max_value=max_value, no_data=no_data, extra=extra)


def _decoded(pydicom: Any, dataset: Any) -> Array:
    if "TransferSyntaxUID" not in dataset.file_meta:  # With no file header, pydicom has found the coding by trial.
        is_implicit, uid = dataset.original_encoding[0], pydicom.uid
        dataset.file_meta.TransferSyntaxUID = uid.ImplicitVRLittleEndian if is_implicit else uid.ExplicitVRLittleEndian
    decoder = pydicom.pixels.get_decoder(dataset.file_meta.TransferSyntaxUID)
    advice = ImportError(f"{decoder.UID.name} needs a decoder; run: pip install 'pylibjpeg[all]'")
    if not decoder.is_available:
        raise advice
    try:
        return pydicom.pixels.pixel_array(dataset)
    except RuntimeError as error:
        if dataset.BitsStored > 8 and "pylibjpeg" not in decoder.available_plugins:  # Pillow has only 8-bit JPEG.
            raise advice from error
        raise


def _frame_axis(dataset: Any) -> str:
    """Return Z if the frames are the slices of one volume in order, T for a film, and R if they are to stay apart."""
    frames = dataset.get("PerFrameFunctionalGroupsSequence") or ()

    def values_of(group: str, *names: str) -> list[Any]:
        items = (item for frame in frames for item in frame.get(group) or () if any(name in item for name in names))
        return [tuple(str(item.get(name)) for name in names) for item in items]

    scales = set(values_of("PixelValueTransformationSequence", "RescaleSlope", "RescaleIntercept"))
    if len(scales) > 1 or any(name in dataset for name in _CINE_ATTRIBUTES):
        return "T"
    if any(len(set(np.ravel(dataset.get(name, 0)))) > 1 for name in _NUCLEAR_VECTORS):
        return "R"
    stacks, times = (set(values_of("FrameContentSequence", name)) for name in ("StackID", "TemporalPositionIndex"))
    places = values_of("PlanePositionSequence", "ImagePositionPatient")
    if len(times) == len(frames) and len(set(places)) == 1:
        return "T"
    steps = np.diff(
        [int(number) for (number,) in values_of("FrameContentSequence", "InStackPositionNumber") if number.isdecimal()]
    )
    is_in_order = len(set(steps)) <= 1 and steps.all() and len(set(places)) == len(places)
    return "Z" if is_in_order and len(stacks) <= 1 and len(times) <= 1 else "R"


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
    lost = []
    if source.PhotometricInterpretation == "PALETTE COLOR" and (source.BitsAllocated, pixels.dtype) == (8, np.uint16):
        pixels, lost = cast(pixels / 257, np.uint8), ["the palette's 16 bits"]  # Ultrasound allows RGB only with 8.
    with no_user_warnings():
        _make_little_endian(dataset)
        if source.BitsAllocated == 1:
            if pixels.min() < 0 or pixels.max() > 1:
                raise ValueError("this image of one bit holds only 0 and 1; use .tif")
            dataset.add_new("PixelData", "OB", pydicom.pixels.pack_bits(pixels))
        else:
            _set_pixels(dataset, pixels, photometric, is_colour)
        _mark_derived(pydicom, dataset, history)
        lost += [name for name in _STALE if dataset.pop(name, None) is not None]
        dataset.preamble = None  # It may be a TIFF header that points at the old pixels.
        pydicom.dcmwrite(buffer := io.BytesIO(), dataset, enforce_file_format=True)
    file.write(buffer.getbuffer())
    if source.file_meta.TransferSyntaxUID.is_compressed:
        lost.append("the compression")
    return lost


def _make_little_endian(dataset: Any) -> None:
    """Swap the words of tables, which pydicom keeps as bytes. Visiting each element also gives it its explicit type."""
    is_big_endian = not dataset.file_meta.TransferSyntaxUID.is_little_endian
    for element in dataset.iterall():
        if is_big_endian and element.VR in _WORD_BYTES and element.value:
            element.value = np.frombuffer(element.value, f"u{_WORD_BYTES[element.VR]}").byteswap().tobytes()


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
    for name in "SOPClassUID", "SOPInstanceUID":
        if not (uid := dataset.get(name) or dataset.file_meta.get(f"MediaStorage{name}")):
            raise ValueError(f"the original has no {name}, which a derived image needs; use .tif")
        setattr(dataset, name, uid)
    origin = pydicom.Dataset()
    origin.ReferencedSOPClassUID, origin.ReferencedSOPInstanceUID = dataset.SOPClassUID, dataset.SOPInstanceUID
    dataset.SourceImageSequence = [*(dataset.get("SourceImageSequence") or ()), origin]
    # An enhanced image is always primary, and each of its frames has a type too (PS3.3 C.8.16.1).
    is_enhanced = any(f"{kind}FunctionalGroupsSequence" in dataset for kind in ("Shared", "PerFrame"))
    dataset.setdefault("ImageType", [])
    for element in dataset.iterall():
        if element.keyword == "FrameType" or element is dataset["ImageType"]:
            rest = element.value[2:] if element.VM > 2 else []
            element.value = ["DERIVED", "PRIMARY" if is_enhanced else "SECONDARY", *rest]
    description = "; ".join(filter(None, [dataset.get("DerivationDescription"), history]))
    dataset.DerivationDescription = description[-_LONGEST_DESCRIPTION:]
    dataset.SOPInstanceUID = dataset.file_meta.MediaStorageSOPInstanceUID = pydicom.uid.generate_uid()
    # Slices of one series that were treated alike stay one series.
    dataset.SeriesInstanceUID = pydicom.uid.generate_uid(entropy_srcs=[str(dataset.get("SeriesInstanceUID")), history])
    if dataset.file_meta.TransferSyntaxUID != pydicom.uid.ImplicitVRLittleEndian:
        dataset.file_meta.TransferSyntaxUID = pydicom.uid.ExplicitVRLittleEndian
