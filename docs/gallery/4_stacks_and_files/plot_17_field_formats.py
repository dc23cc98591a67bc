"""
A telescope's file, with its header
===================================

What :func:`imnoise.io.imread` finds beside the pixels goes back into the output. Here a FITS file keeps its cards and
its second extension, and gains a line of history. NIfTI, DICOM, MRC, OpenEXR and HDF5 work the same way.
"""

import dataclasses
import tempfile
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from astropy.io import fits
from skimage.data import hubble_deep_field

import imnoise

counts = np.random.default_rng(0).poisson(hubble_deep_field()[:256, :256, 1] / 4 + 30).astype(np.float32)
parts = [fits.PrimaryHDU(counts, fits.Header({"EXPTIME": 300})), fits.ImageHDU(counts, name="VAR")]

with tempfile.TemporaryDirectory() as folder:
    fits.HDUList(parts).writeto(Path(folder) / "sky.fits")
    noisy, metadata = imnoise.io.imread(Path(folder) / "sky.fits", return_metadata=True)
    denoised = imnoise.denoise(noisy)
    imnoise.io.imwrite(Path(folder) / "out.fits", denoised, metadata=dataclasses.replace(metadata, history="denoised"))
    with fits.open(Path(folder) / "out.fits") as written:
        print([part.name for part in written], repr(written[0].header), sep="\n")

_, axes = plt.subplots(1, 2, figsize=(8, 4), layout="constrained")
for ax, image in zip(axes, (noisy, denoised), strict=True):
    ax.imshow(image, cmap="gray", vmin=25, vmax=70, origin="lower")
    ax.axis("off")
plt.show()

# %%
# One of several images
# ---------------------
# ``series`` chooses among the extensions of a FITS file, the scenes of a microscope's file or the data sets of HDF5.

with tempfile.TemporaryDirectory() as folder:
    chips = [
        fits.ImageHDU(half, name=name) for half, name in zip(np.hsplit(counts, [100]), ("LEFT", "RIGHT"), strict=True)
    ]
    fits.HDUList([fits.PrimaryHDU(), *chips]).writeto(Path(folder) / "mosaic.fits")
    print(imnoise.io.imread(Path(folder) / "mosaic.fits", series="RIGHT").shape)
