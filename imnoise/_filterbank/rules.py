"""The rules that shrink a band by a threshold."""

from typing import Literal, get_args

from .._core import Array, check_choice, check_number, refuse_unused
from .._kernels import shrinkage

Rule = Literal["hard", "soft", "rescaled_soft", "garrote"]


def check_rule(rule: Rule, data_range: float | None) -> float | None:
    """Check both, and return ``data_range`` as a float."""
    if check_choice("rule", rule, get_args(Rule)) != "rescaled_soft":
        refuse_unused(f"to rule={rule!r}", data_range=data_range)
    return None if data_range is None else check_number("data_range", data_range, positive=True)


def shrink(band: Array, value: float, rule: Rule, data_range: float | None, workers: int) -> None:
    """Apply a rule to a (channel, z, y, x) float array, in place."""
    gain = 1.0
    if rule == "rescaled_soft":
        if data_range is None:
            raise ValueError("rule='rescaled_soft' needs data_range, the image's range; pass 255 for 8-bit images")
        if value >= data_range:
            raise ValueError(f"rule='rescaled_soft' needs a threshold below data_range={data_range:g}, not {value:g}")
        rule, gain = "soft", data_range / (data_range - value)
    shrinkage.threshold(band, band, rule, value, gain, workers)
