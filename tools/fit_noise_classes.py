"""Write the default class vectors of noise_type(method="five_parameter"), from scikit-image's photographs."""

from pathlib import Path

import skimage.data

from imnoise.identify import NoiseClasses, fit_classes

PHOTOGRAPHS = ["astronaut", "chelsea", "clock", "coffee", "coins", "moon", "rocket"]


def fit() -> NoiseClasses:
    images = [getattr(skimage.data, name)() for name in PHOTOGRAPHS]
    return fit_classes([i.mean(axis=2).round().astype("uint8") if i.ndim == 3 else i for i in images], rng=0)


if __name__ == "__main__":
    classes = fit()
    additive, multiplicative = (tuple(round(p, 4) for p in v) for v in (classes.additive, classes.multiplicative))
    (Path(__file__).parents[1] / "imnoise/identify/_class_vectors.py").write_text(
        '"""Written by tools/fit_noise_classes.py."""\n\n'
        "from ._chehdi import NoiseClasses\n\n"
        f"DEFAULT_CLASSES = NoiseClasses(\n    {additive=},\n    {multiplicative=},\n"
        f"    rejection={classes.rejection:.4f},\n)\n"
    )
