"""
Radar
=====

In a single-look image the speckle is as strong as the signal. :func:`imnoise.denoise` takes intensity, amplitude or
decibels as they are, keeps the mean backscatter, and leaves bright targets alone. Lee's filter is here for comparison.
The pictures are shown in decibels.
"""

import matplotlib.pyplot as plt
import numpy as np

import imnoise

backscatter = (imnoise.data.dead_leaves((224, 224)) / 255 + 0.1) ** 2
backscatter[40::70, 40::70] = 100  # point targets
intensity = imnoise.add_noise(backscatter, "speckle", looks=1, rng=0)

denoised, report = imnoise.denoise(intensity, return_report=True)
lee = imnoise.restoration.lee(intensity, kind="multiplicative", size=7)
print(report.noise)
ratio = intensity / denoised
print(f"The ratio image has mean {ratio.mean():.2f} and variance {ratio.var():.2f}.")

pictures = {
    name: 10 * np.log10(image) for name, image in (("one look", intensity), ("Lee", lee), ("denoise", denoised))
}
_, axes = plt.subplots(1, len(pictures), figsize=(11, 4), layout="constrained")
for ax, (title, picture) in zip(axes, pictures.items(), strict=True):
    ax.imshow(picture, cmap="gray", vmin=-18, vmax=3)
    ax.set_title(title)
    ax.axis("off")
plt.show()

# %%
# * The ratio of the image to the result should be pure speckle. For one look, its mean and variance are both 1.
# * A pixel counts as a target, and is kept, if speckle would be so bright less than once in 100,000 pixels.
# * Ultrasound that the scanner has already smoothed passes for scene, and is hardly changed.
# * Despeckle before you project onto a map, for resampling makes the speckle coarser.
# * For complex data, pass the intensity, ``abs(z) ** 2``. Otherwise the real and the imaginary part are denoised as two
#   images.
# * A GeoTIFF keeps its place on the map and its no-data value.
