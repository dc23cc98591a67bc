"""Write the default class vectors of noise_type(method="five_parameter"), from scikit-image's photographs."""

from pathlib import Path

import skimage.data

from imnoise.identify import NoiseClasses, fit_classes

PHOTOGRAPHS = ["astronaut", "chelsea", "clock", "coffee", "coins", "moon", "rocket"]


def fit() -> NoiseClasses:
    images = [getattr(skimage.data, name)() for name in PHOTOGRAPHS]
    grey = [image.mean(axis=2).round().astype("uint8") if image.ndim == 3 else image for image in images]
    return fit_classes(grey, rng=0)


if __name__ == "__main__":
    classes = fit()
    additive = tuple(round(value, 4) for value in classes.additive)
    multiplicative = tuple(round(value, 4) for value in classes.multiplicative)
    (Path(__file__).parents[1] / "imnoise/identify/_class_vectors.py").write_text(
        '"""The default classes of the five-parameter method. tools/fit_noise_classes.py writes this file."""\n\n'
        "from ._chehdi import NoiseClasses\n\n"
        f"DEFAULT_CLASSES = NoiseClasses(\n    {additive=},\n    {multiplicative=},\n"
        f"    rejection={classes.rejection:.4f},\n)\n"
    )
