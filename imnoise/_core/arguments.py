"""Checks of the arguments that are not images. Each error names the argument, its value and the remedy."""

import functools
import math
import numbers
import operator
import reprlib
from collections.abc import Callable, Collection, Mapping
from typing import Any, TypeAlias, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .dataarray import is_dataset, map_variables

Seed: TypeAlias = "int | np.random.Generator | None"  # In quotes, this does not load numpy.random.
Function = TypeVar("Function", bound=Callable[..., Any])


def check_integer(name: str, value: Any, *, lowest: int = 0, highest: float = math.inf) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise TypeError(f"{name} must be an integer, not {value!r}")
    if not lowest <= operator.index(value) <= highest:
        bounds = f"at least {lowest}" if highest == math.inf else f"from {lowest} to {highest}"
        raise ValueError(f"{name} must be {bounds}, not {value}")
    return operator.index(value)


def check_odd(name: str, value: Any, *, lowest: int = 1, highest: float = math.inf) -> int:
    size = check_integer(name, value, lowest=lowest, highest=highest)
    if size % 2 == 0:
        raise ValueError(f"{name} must be odd, so that it has a centre, not {size}; use {size - 1} or {size + 1}")
    return size


def check_window(name: str, value: Any, ndim: int, *, highest: float) -> tuple[int, ...]:
    """Return an odd length for each axis, given one length or ``ndim`` of them."""
    if np.shape(value) not in {(), (ndim,)}:
        raise ValueError(f"{name} must be one odd length or one per spatial axis ({ndim} here), not {value!r}")
    lengths = value if np.ndim(value) else [value] * ndim
    return tuple(check_odd(name, length, highest=highest) for length in lengths)


def check_number(
    name: str, value: Any, *, lowest: float = 0, highest: float = math.inf, positive: bool = False
) -> float:
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be one real number, not {value!r}")
    number = float(value)
    if not math.isfinite(number):
        raise ValueError(f"{name} must be finite, not {value}")
    if positive and number <= 0:
        raise ValueError(f"{name} must be greater than 0, not {value}")
    if not lowest <= number <= highest:
        bounds = f"at least {lowest:g}" if highest == math.inf else f"from {lowest:g} to {highest:g}"
        raise ValueError(f"{name} must be {bounds}, not {value}")
    return number


def check_per_channel(
    name: str, value: ArrayLike, channels: int, *, each: str = "channel", **bounds: Any
) -> NDArray[np.float64]:
    """Return a number for each channel, given one or ``channels`` of them. Errors call a channel ``each``."""
    values = np.asarray(value, dtype=object)
    if values.shape not in {(), (1,), (channels,)}:
        raise ValueError(
            f"{name} must be one number or one per {each} ({channels} here), not an array of shape {values.shape}"
        )
    return np.array([check_number(name, number, **bounds) for number in np.broadcast_to(values, channels)])


def check_choice(name: str, value: Any, choices: Collection[str]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, choices))}, not {value!r}")
    return value


def check_flag(name: str, value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} must be True or False, not {value!r}")
    return bool(value)


def check_range(name: str, value: Any) -> tuple[float, float]:
    if np.shape(value) != (2,):
        raise ValueError(f"{name} must be a pair (low, high), not {value!r}")
    low, high = (check_number(name, end, lowest=-math.inf) for end in value)
    if low >= high:
        raise ValueError(f"{name} must be (low, high) with low below high, not {value!r}")
    return low, high


def check_position(name: str, value: Any, shape: tuple[int, ...]) -> tuple[int, ...]:
    if np.shape(value) != (len(shape),):
        raise ValueError(f"{name} must be {len(shape)} indices, one per spatial axis, not {value!r}")
    return tuple(check_integer(name, index, highest=length - 1) for index, length in zip(value, shape, strict=True))


def check_rng(rng: Seed) -> "np.random.Generator":
    if not isinstance(rng, np.random.RandomState):
        try:
            return np.random.default_rng(rng)
        except (TypeError, ValueError):
            pass
    raise TypeError(f"rng must be None, a seed of 0 or more, or a numpy.random.Generator, not {rng!r}")


def refuse_unused(context: str, **arguments: object) -> None:
    """Raise if any of ``arguments`` is not None, because it would be ignored."""
    for name, value in arguments.items():
        if value is not None:
            raise ValueError(f"{name}={reprlib.repr(value)} does not apply {context}; leave it out")


def check_quality(quality: Any, offered: Collection[str]) -> str:
    """Return the quality. For a method whose ``offered`` ones have no ``"auto"`` of its own, that means ``"best"``."""
    check_choice("quality", quality, ("auto", "best", "fast"))
    return "best" if quality == "auto" and quality not in offered else quality


def formerly(old: str, new: str, values: Mapping[str, str] | None = None) -> Callable[[Function], Function]:
    """Let a function accept the keyword ``old`` as an alias of ``new``. ``values`` maps old choices to new ones."""

    def decorate(function: Function) -> Any:
        @functools.wraps(function)
        def translated(*arguments: Any, **keywords: Any) -> Any:
            if old in keywords:
                if new in keywords:
                    raise TypeError(f"{old} is the former name of {new}; give only {new}")
                value = keywords.pop(old)
                keywords[new] = value if values is None else values[check_choice(old, value, values)]
            return function(*arguments, **keywords)

        return translated

    return decorate


def by_variable(function: Function) -> Function:
    """Let a function take an xarray Dataset as its image, and treat it variable by variable."""

    @functools.wraps(function)
    def mapped(image: Any, *arguments: Any, **keywords: Any) -> Any:
        if not is_dataset(image):
            return function(image, *arguments, **keywords)
        has_report = bool(keywords.get("return_report"))
        return map_variables(lambda variable: function(variable, *arguments, **keywords), image, has_report)

    return mapped  # type: ignore[return-value]
