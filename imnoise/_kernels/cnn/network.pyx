"""A U-Net of residual blocks, run on one tile from its pixels to their correction.

1. Load the tile and its margins, in the opponent space and in units of the noise (planes.pxi).
2. Sweep down it in bands. In each band every layer makes its next rows, a little behind the layer before it. So a
   feature map is only a ring of rows (rings.pxi), and a margin costs no more than the layers that need it.
3. A 3x3 layer goes by Winograd's transform (winograd.pxi), and a 1x1 layer or a change of level directly
   (direct.pxi). All spend most of their time in small matrix products (products.pxi). A block of a 3x3 and a
   1x1 is one layer, so what lies between them never leaves the cache.
"""

from libc.math cimport sqrtf
from libc.string cimport memcpy, memset

from imnoise._core.scheduler cimport Tile, Worker, interrupted, run_tiles, scratch
from imnoise._core.views cimport Border, address_of, load_row, view_of
from imnoise._kernels.cnn.layout cimport (
    ADD, BATCH, BLOCK, CONVOLVE, DOWN, MOST_LAYERS, MOST_RINGS, PACK, PRODUCT_ROWS, RECTIFY, RUN, SLACK,
    SMOOTHING_REACH, UNPACK, UP, Frame, Job, Layer, Product, Ring, Span, Sums, Vectors,
)
from imnoise._kernels.common.counts cimport One, Two
from imnoise._kernels.common.normalized cimport load_normalized, store_corrected
from imnoise._kernels.common.simd cimport (
    LANES, load, prefetch, reciprocal_root, splat, store, vec, vectors_in, vmax, vmin, whole_vectors,
)

include "direct.pxi"
include "planes.pxi"
include "products.pxi"
include "rings.pxi"
include "winograd.pxi"

KINDS = {
    "pack": PACK, "convolve": CONVOLVE, "rectify": RECTIFY, "add": ADD, "block": BLOCK, "down": DOWN, "up": UP,
    "unpack": UNPACK,
}


cdef float* new_zeros(Worker* worker, Py_ssize_t count) noexcept nogil:
    cdef float* values = <float*> scratch(worker, count * sizeof(float))
    if values:
        memset(values, 0, count * sizeof(float))
    return values


cdef bint open_frame(Frame* frame, const Job* job, const Tile* tile, Worker* worker) noexcept nogil:
    cdef Py_ssize_t i, pitch = 0, widest = 0, channels = job.source.channels
    frame.job, frame.tile = job, tile
    for i in range(job.ring_count):
        frame.rings[i] = job.rings[i]
        open_ring(frame, &frame.rings[i], worker)
        pitch, widest = max(pitch, frame.rings[i].pitch), max(widest, frame.rings[i].channels)
    frame.zeros, frame.discard = new_zeros(worker, pitch), new_zeros(worker, pitch)
    frame.points = <float*> scratch(worker, 37 * step_between_points(widest) * sizeof(float))
    frame.hidden = new_zeros(worker, 16 * RUN * widest)

    frame.loaded = span_of(frame, 0, job.layers[0].margin + SMOOTHING_REACH)
    frame.width = frame.loaded.right - frame.loaded.left
    frame.area = frame.width * (frame.loaded.bottom - frame.loaded.top)
    frame.pixels = <float*> scratch(worker, 4 * channels * frame.area * sizeof(float))
    frame.smooth = <float*> scratch(worker, 3 * channels * frame.area * sizeof(float))
    frame.deviations = <float*> scratch(worker, (frame.area + LANES) * sizeof(float))
    frame.energies = new_zeros(worker, frame.area)
    frame.planes = new_zeros(worker, 10 * channels * plane_pitch(frame))
    frame.rows = <float*> scratch(worker, (8 * frame.width + SMOOTHING_REACH + LANES) * sizeof(float))
    frame.wide_rows = <double*> scratch(worker, 6 * frame.width * sizeof(double))
    return not worker.out_of_memory


cdef void advance(const Frame* frame, const Layer* layer, Py_ssize_t band_top) noexcept nogil:
    """Make a layer's rows for the band that starts at this row of level 0."""
    cdef Span span = span_of(frame, layer.level, layer.margin)
    cdef Py_ssize_t top = (band_top >> layer.level) - layer.lag
    span.top, span.bottom = max(span.top, top), min(span.bottom, top + (frame.job.band >> layer.level))
    if span.top >= span.bottom:
        return
    if layer.kind == UNPACK:
        unpack(frame, &frame.rings[layer.source], &span)
        return
    if layer.kind == PACK:
        pack(frame, layer, &span)
    elif layer.kind == DOWN:
        downsample(frame, layer, &span)
    elif layer.kind == UP:
        upsample(frame, layer, &span)
    elif layer.is_pointwise:
        convolve_pointwise(frame, layer, &span)
    else:
        convolve(frame, layer, &span)
    clear_overhang(frame, &frame.rings[layer.target], &span)


cdef void denoise_tile(const void* shared, const Tile* tile, Worker* worker) noexcept nogil:
    cdef const Job* job = <const Job*> shared
    cdef Frame frame
    cdef Py_ssize_t i, band_top, end
    if not open_frame(&frame, job, tile, worker):
        return
    load_pixels(&frame)
    band_top = span_of(&frame, 0, job.layers[0].margin).top // job.band * job.band
    end = span_of(&frame, 0, 0).bottom + job.layers[job.layer_count - 1].lag
    while band_top < end and not interrupted(worker):
        for i in range(job.layer_count):
            advance(&frame, &job.layers[i], band_top)
        band_top += job.band


cdef const float* floats(array) except? NULL:
    return <float*> address_of(array, "float32")


def denoise(source, pilot, levels, target, *, scales, matrix, layers, rings, biases, cells, band, tile, workers):
    """Run the network on each tile.

    `cells` is the image's shape in cells of level 0. It, `band` and `tile` must hold whole cells of the last level.
    """
    cdef Job job
    if len(layers) > MOST_LAYERS or len(rings) > MOST_RINGS or len(source) not in (1, 3):
        raise ValueError("the kernel cannot take so many layers, or these channels")
    if any(ring.channels % 16 for ring in rings):
        raise ValueError("the kernel needs channels in sixteens")
    job.source, job.target = view_of(source), view_of(target)
    job.has_pilot, job.has_levels = pilot is not None, levels is not None
    job.pilot, job.levels = view_of(pilot if job.has_pilot else source), view_of(levels if job.has_levels else source)
    job.scales, job.matrix = <double*> address_of(scales, "float64"), floats(matrix)
    job.height, job.width = cells
    job.band, job.layer_count, job.ring_count = band, len(layers), len(rings)
    for i, (layer, bias) in enumerate(zip(layers, biases)):
        job.layers[i] = Layer(
            KINDS[layer.kind], layer.level, layer.source, layer.target, layer.lag, layer.margin, floats(layer.weights),
            floats(layer.second), floats(bias), layer.is_pointwise,
        )
    for i, ring in enumerate(rings):
        job.rings[i] = Ring(ring.level, ring.channels, ring.rows, ring.margin, 0, 0, NULL)
    run_tiles(denoise_tile, &job, source.shape, (len(source), 1, *tile), workers)
