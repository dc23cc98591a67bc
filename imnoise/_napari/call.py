"""A call of imnoise that a widget has set up. It runs on any thread, and knows nothing of Qt."""

import warnings
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np

import imnoise

from .._core import ImnoiseWarning, is_dask, working_dtype

_MOST_SENTENCES = 3  # A stack has one for each frame.


class Named(NamedTuple):
    """An argument with the Python text that stands for it."""

    value: Any
    text: str


class Outcome(NamedTuple):
    result: Any
    sentences: list[str]
    warnings: list[str]


@dataclass(frozen=True)
class Call:
    function: str
    image: Named
    arguments: dict[str, Any]

    def __str__(self) -> str:
        """Return the line of Python that does the same."""
        texts = (f"{name}={own.text if isinstance(own, Named) else repr(own)}" for name, own in self.arguments.items())
        return f"imnoise.{self.function}({', '.join([self.image.text, *texts])})"

    def on_part(self, part: tuple[slice, ...]) -> Self:
        """Return the call for a part of the image, which is read into memory."""

        def cut(whole: Named) -> Named:
            return whole._replace(value=np.asarray(whole.value[part]))

        masks = {"mask": cut(self.arguments["mask"])} if "mask" in self.arguments else {}
        return replace(self, image=cut(self.image), arguments=self.arguments | masks)

    def run(self) -> Outcome:
        """Make the call. A lazy image gets no report, for that would read much of it."""
        function, image = getattr(imnoise, self.function), self.image.value
        arguments = {name: own.value if isinstance(own, Named) else own for name, own in self.arguments.items()}
        with warnings.catch_warnings(record=True, action="always", category=ImnoiseWarning) as caught:
            if is_dask(image):
                result, sentences = function(image, **arguments), []
            else:
                result, reports = function(image, return_report=True, **arguments)
                sentences = [line for report in np.ravel(reports) for line in str(report).splitlines()]
        said = (str(warning.message) for warning in caught if warning.category is ImnoiseWarning)
        more = [f"And {len(sentences) - _MOST_SENTENCES} more frames."] if len(sentences) > _MOST_SENTENCES else []
        return Outcome(result, [*sentences[:_MOST_SENTENCES], *more], list(dict.fromkeys(said)))

    def removed_from(self, result: Any) -> Any:
        return self.image.value.astype(working_dtype(result.dtype)) - result
