"""
A report
========

A report shows itself in a notebook, as it does here. Drag the slider to compare, and look for traces of the scene in
what was removed. ``report.save("page.html", noisy, denoised)`` writes the same as a page, with the whole picture.
:ref:`noise` explains each part.
"""

import matplotlib.pyplot as plt
import numpy as np
from skimage.data import chelsea

import imnoise

clean = chelsea()[40:290, 90:400]
rng, radius = np.random.default_rng(0), np.hypot(*np.ogrid[-1:1:250j, -1:1:310j])
grain = imnoise.filters.gaussian(rng.normal(0, 18, clean.shape), 0.6) * (1 + radius[..., None] ** 2)
noisy = np.clip(clean + grain, 0, 255).round().astype(np.uint8)

denoised, report = imnoise.denoise(noisy, return_report=True)
report  # noqa: B018

# %%
# The parts are there for your own charts too. This is the curve.

_ = report.noise.curve.plot(plt.subplots(figsize=(5, 3), layout="constrained")[1])
plt.show()
