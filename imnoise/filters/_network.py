"""Builds the program of minima and maxima that gives a window's median.

Each column of the window is sorted once, and runs of columns are merged once, for all the windows
that hold them: a neighbouring window reads the same result, shifted.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from .._core import Array


class Value(NamedTuple):
    node: int
    shift: int = 0


class Program(NamedTuple):
    steps: Array  # rows of (is_max, target, a, a_shift, b, b_shift)
    slot_count: int


class _Builder:
    def __init__(self, rows: int) -> None:
        self.rows = rows
        self.steps: list[tuple[bool, Value, Value]] = []
        self.runs = {1: self.sort([Value(row) for row in range(rows)])}

    def pick(self, is_max: bool, a: Value, b: Value) -> Value:
        self.steps.append((is_max, a, b))
        return Value(self.rows + len(self.steps) - 1)

    def merge(self, a: list[Value], b: list[Value]) -> list[Value]:
        """Batcher's odd-even merge of two sorted lists."""
        if not a or not b:
            return a + b
        if len(a) == len(b) == 1:
            return [self.pick(False, a[0], b[0]), self.pick(True, a[0], b[0])]
        (least, *even), odd = self.merge(a[::2], b[::2]), self.merge(a[1::2], b[1::2])
        pairs = min(len(even), len(odd))
        middle = [value for i in range(pairs) for value in self.merge([even[i]], [odd[i]])]
        return [least, *middle, *even[pairs:], *odd[pairs:]]

    def sort(self, values: list[Value]) -> list[Value]:
        half = len(values) // 2
        return self.merge(self.sort(values[:half]), self.sort(values[half:])) if half else values

    def halves(self, columns: int) -> tuple[list[Value], list[Value]]:
        left = 1 << (columns - 1).bit_length() - 1
        return self.run(left), [Value(node, shift + left) for node, shift in self.run(columns - left)]

    def run(self, columns: int) -> list[Value]:
        if columns not in self.runs:
            self.runs[columns] = self.merge(*self.halves(columns))
        return self.runs[columns]

    def median(self, columns: int) -> Value:
        return self.run(columns)[self.rows * columns // 2]


@cache
def median_program(rows: int, columns: int) -> Program:
    """The program for a window of ``rows`` (over all its slices) by ``columns``. Its first slots hold the rows."""
    builder = _Builder(rows)
    result = builder.median(columns)

    last_reader = {result.node: -1}  # going backwards also drops the steps that the median does not need
    for node in range(result.node, rows - 1, -1):
        if node in last_reader:
            for operand in builder.steps[node - rows][1:]:
                last_reader.setdefault(operand.node, node)

    slots, count, steps = {row: row for row in range(rows)}, rows, []
    free: list[int] = []
    for node in sorted(node for node in last_reader if node >= rows):
        is_max, a, b = builder.steps[node - rows]
        slots[node], count = (free.pop(), count) if free else (count, count + 1)
        steps.append((is_max, slots[node], slots[a.node], a.shift, slots[b.node], b.shift))
        free += [slots[used] for used in {a.node, b.node} if used >= rows and last_reader[used] == node]
    return Program(np.array(steps, np.int32).reshape(-1, 6), count)
