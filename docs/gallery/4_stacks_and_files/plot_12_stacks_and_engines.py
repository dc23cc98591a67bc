"""
A stack, one model and any engine
=================================

A microscope records two stains at three times. Naming the axes is all that it takes: each frame is denoised for its
own noise, and the stains are never mixed as if they were colours.
"""

import json

import matplotlib.pyplot as plt
import numpy as np
from skimage.data import camera, coins

import imnoise
from imnoise.identify import NoiseModel

clean = np.array([[image[60:220, 100 + shift : 260 + shift] for image in (camera(), coins())] for shift in (0, 20, 40)])
stack = imnoise.add_noise(clean, "poisson", gain=[2, 8], axes="TCYX", rng=0)
denoised, report = imnoise.denoise(stack, axes="TCYX", return_report=True)
for label, frame in report.frames:
    print(label, frame.noise)

# %%
# One model, and other engines
# ----------------------------
# A model can be stored as JSON and used on later frames. ``method`` chooses what removes the noise, and a
# ``strength`` under 1 leaves some grain.

model = NoiseModel.from_dict(json.loads(json.dumps(report.noise[0, 1].to_dict())))
choices = {
    "wavelet": {"method": "wavelet"},
    "nl_means": {"method": "nl_means"},
    "default": {},
    "strength 0.7": {"strength": 0.7},
}
results = {"noisy": stack[2, 1]} | {name: imnoise.denoise(stack[2, 1], noise=model, **k) for name, k in choices.items()}
_, axes = plt.subplots(1, len(results), figsize=(12, 2.8), layout="constrained")
for ax, (name, image) in zip(axes, results.items(), strict=True):
    ax.imshow(image, cmap="gray", vmin=0, vmax=255)
    ax.set_title(f"{name}, {imnoise.metrics.psnr(clean[2, 1], image):.1f} dB", fontsize=10)
    ax.axis("off")
plt.show()
