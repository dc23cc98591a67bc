"""
Medical images
==============

An MRI image is a magnitude, so its noise cannot go below zero. It lifts the air and dark tissue, and an ordinary filter
smooths that into a grey haze. :func:`imnoise.denoise` recognises this Rician noise by the air, and takes the haze off.

imnoise is not a medical device. A small lesion of low contrast can fade, so never read a result without its original.
"""

import matplotlib.pyplot as plt
import numpy as np
from skimage.data import shepp_logan_phantom

import imnoise

tissue = 500 * shepp_logan_phantom()[::2, ::2]
real, imaginary = np.random.default_rng(0).normal(0, 25, (2, *tissue.shape))
scan = np.hypot(tissue + real, imaginary)

denoised, report = imnoise.denoise(scan, return_report=True)
print(report.noise)

pictures = {"as scanned": scan, "an ordinary filter": imnoise.restoration.nl_means(scan, 25), "denoise": denoised}
_, axes = plt.subplots(1, len(pictures), figsize=(11, 4), layout="constrained")
for ax, (title, picture) in zip(axes, pictures.items(), strict=True):
    ax.imshow(picture, cmap="gray", vmin=0, vmax=200)
    ax.set_title(title)
    ax.axis("off")
plt.show()

# %%
# * Pass ``noise="rician"`` for a crop that shows no air. Taking the haze off lowers the mean.
# * Give a volume whole, so that its slices help one another. ``imnoise denoise in.nii.gz out.nii.gz`` keeps the
#   geometry.
# * CT has streaky noise, whose spectrum is measured. A DICOM file keeps its units, and also the patient's name.
