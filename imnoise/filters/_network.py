"""The sorting network that computes a window's median, as a program of minima and maxima.

Each column of the window is sorted once, and runs of columns are merged once, for all the windows
that hold them: a neighbouring window reads the same result, shifted.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from .._core import Array


class Value(NamedTuple):
    """The output of a node (an input row or a step), read ``shift`` columns to the right."""

    node: int
    shift: int = 0


class Program(NamedTuple):
    steps: Array  # rows of (is_max, target, a, a_shift, b, b_shift)
    slot_count: int


class _Builder:
    def __init__(self, rows: int) -> None:
        self.rows = rows
        self.steps: list[tuple[bool, Value, Value]] = []
        self.sorted_runs = {1: self.sort([Value(row) for row in range(rows)])}

    def add_step(self, is_max: bool, a: Value, b: Value) -> Value:
        self.steps.append((is_max, a, b))
        return Value(self.rows + len(self.steps) - 1)

    def merge(self, a: list[Value], b: list[Value]) -> list[Value]:
        """Merge two sorted lists by Batcher's odd-even method."""
        if not a or not b:
            return a + b
        if len(a) == len(b) == 1:
            return [self.add_step(False, a[0], b[0]), self.add_step(True, a[0], b[0])]
        least, *even = self.merge(a[::2], b[::2])
        odd = self.merge(a[1::2], b[1::2])
        pairs = min(len(even), len(odd))
        middle = [value for i in range(pairs) for value in self.merge([even[i]], [odd[i]])]
        return [least, *middle, *even[pairs:], *odd[pairs:]]

    def sort(self, values: list[Value]) -> list[Value]:
        half = len(values) // 2
        return self.merge(self.sort(values[:half]), self.sort(values[half:])) if half else values

    def sorted_run(self, columns: int) -> list[Value]:
        """Return the sorted values of this many adjacent columns."""
        if columns not in self.sorted_runs:
            split = 1 << ((columns - 1).bit_length() - 1)  # the largest power of two below columns
            left = self.sorted_run(split)
            right = [Value(node, shift + split) for node, shift in self.sorted_run(columns - split)]
            self.sorted_runs[columns] = self.merge(left, right)
        return self.sorted_runs[columns]

    def median(self, columns: int) -> Value:
        return self.sorted_run(columns)[self.rows * columns // 2]


@cache
def median_program(rows: int, columns: int) -> Program:
    """Return the program for a window of ``rows`` (over all slices) by ``columns``. The first slots hold the rows."""
    builder = _Builder(rows)
    result = builder.median(columns)

    last_reader = {result.node: -1}  # Going backwards also drops the steps that the median does not need.
    for node in range(result.node, rows - 1, -1):
        if node in last_reader:
            for operand in builder.steps[node - rows][1:]:
                last_reader.setdefault(operand.node, node)

    # Give each step a slot for its output, and reuse a slot once its last reader has run.
    slots = {row: row for row in range(rows)}
    slot_count, steps = rows, []
    free: list[int] = []
    for node in sorted(node for node in last_reader if node >= rows):
        is_max, a, b = builder.steps[node - rows]
        if free:
            slots[node] = free.pop()
        else:
            slots[node] = slot_count
            slot_count += 1
        steps.append((is_max, slots[node], slots[a.node], a.shift, slots[b.node], b.shift))
        free += [slots[used] for used in {a.node, b.node} if used >= rows and last_reader[used] == node]
    return Program(np.array(steps, np.int32).reshape(-1, 6), slot_count)
