"""Read the value of ``--noise``, which is a kind of noise or a file that ``identify --json`` wrote."""

import json
import os
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import numpy as np

from .._core import about_path
from .._noise.model import KINDS, OTHER_NAMES, NoiseModel
from ._picture import Picture

_MOST_BYTES = 1 << 28  # No more of a file is read.
_NOT_BLANK = re.compile(r"[^\s\x1a]")  # DOS ends a text file with the byte 1A.


def is_noise_file(text: str) -> bool:
    """Say whether the text names a file, not a kind. Write ``./poisson`` for a file that is named like a kind."""
    is_word = text.replace("-", "_").isidentifier()
    return not is_word or (text.replace("-", "_") not in (*KINDS, *OTHER_NAMES) and Path(text).is_file())


@dataclass(frozen=True)
class NoiseFile:
    """The noise models in a JSON file."""

    path: Path
    records: list[tuple[str, str, NoiseModel]]  # the image's path, the frame's label, and the model

    @classmethod
    def read(cls, path: Path) -> Self:
        try:
            with path.open("rb") as file:
                data = file.read(_MOST_BYTES)
            # A redirection in PowerShell writes UTF-16. Only labels can be in a legacy code page.
            objects = list(_json_objects(data.decode(json.detect_encoding(data), "replace")))
            models = [NoiseModel.from_dict(values) for values in objects]
        except OSError as error:
            raise about_path(error, path) from None
        except json.JSONDecodeError as error:
            raise ValueError(f"{path}: not the JSON that imnoise identify --json prints ({error})") from None
        except (ValueError, TypeError, RecursionError) as error:
            raise ValueError(f"{path}: {error}") from None
        if not models:
            raise ValueError(f"{path}: holds no noise model; write one with imnoise identify --json")
        labels = [(str(values.get("file", "")), str(values.get("part", ""))) for values in objects]
        return cls(path, [(*label, model) for label, model in zip(labels, models, strict=True)])

    def only_model(self) -> NoiseModel:
        if len(self.records) > 1:
            raise ValueError(f"{self.path} holds {len(self.records)} models, but a film takes one; keep one line of it")
        return self.records[0][2]

    def models_for(self, picture: Picture) -> Any:
        """Return the only model for this picture, or else an array with the model of each frame."""
        records = self.records
        if picture.metadata.extra.get("is_raw") and not picture.develop and any(model.mosaic for *_, model in records):
            raise ValueError(
                f"{self.path} describes a raw mosaic, but here the picture is developed first; leave it out"
            )
        if len({file for file, _, _ in records}) > 1:
            records = [record for record in records if os.path.realpath(record[0]) == os.path.realpath(picture.path)]
        if len(records) == 1:
            return records[0][2]
        by_frame = {label: model for _, label, model in records}
        if len(by_frame) < len(records) or not by_frame.keys() >= set(picture.frame_labels):
            raise ValueError(
                f"{self.path} holds {len(self.records)} models, but not one for each frame of this file; "
                "keep one line of it to treat all alike"
            )
        return np.array([by_frame[label] for label in picture.frame_labels]).reshape(picture.layout.stack_shape)


def _json_objects(text: str) -> Iterator[Any]:
    """Yield the JSON values in a text. They may follow one another in any layout, or be in a list."""
    decoder, end = json.JSONDecoder(object_pairs_hook=_without_repeats), 0
    while match := _NOT_BLANK.search(text, end):
        value, end = decoder.raw_decode(text, match.start())
        yield from value if isinstance(value, list) else [value]


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    values = dict(pairs)
    if len(values) < len(pairs):
        raise ValueError(f"{Counter(name for name, _ in pairs).most_common(1)[0][0]!r} is given twice; keep one")
    return values
