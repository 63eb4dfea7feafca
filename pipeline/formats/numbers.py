"""Files of numbers separated by white space, as instance libraries publish them."""

import math
import re
from pathlib import Path

import numpy as np

from pipeline.formats.text import read_text
from pipeline.model.affine import Floats
from pipeline.model.errors import InputError, abridged

UNSIGNED = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
NUMBER = re.compile(rf"[-+]?{UNSIGNED}")


def read_rows(path: Path, text: str | None = None) -> list[Floats]:
    """The numbers of each line that is not empty, in the file or in `text` from its start."""
    lines = enumerate((read_text(path) if text is None else text).split("\n"), start=1)
    rows = [_numbers(line.split(), path, number) for number, line in lines if line.strip()]
    if not rows:
        raise InputError(f"{path} is empty. Check that it was saved or copied whole.")
    return rows


def _numbers(words: list[str], path: Path, line: int) -> Floats:
    for word in words:
        if not NUMBER.fullmatch(word) or not np.isfinite(float(word)):
            raise InputError(
                f"{path}, line {line}: '{abridged(word)}' is not a finite number. "
                "Write plain numbers such as 1250.5, separated by spaces."
            )
    return np.array(words, dtype=float)


class NumberStream:
    """Takes a file's numbers in order, whatever its line breaks, and says what was missing."""

    def __init__(self, path: Path, text: str | None = None) -> None:
        self.path = path
        self._numbers = np.concatenate(read_rows(path, text))
        self._position = 0

    def take(self, what: str, *shape: int) -> Floats:
        count = math.prod(shape)
        taken = self._numbers[self._position : self._position + count]
        if taken.size < count:
            raise InputError(
                f"{self.path} ends early: {what} should be {count} numbers, and only {taken.size} "
                "are left. Check that the file is whole and that its counts are right."
            )
        self._position += count
        return taken.reshape(shape)

    def count(self, what: str) -> int:
        value = float(self.take(what))
        if value < 1 or not value.is_integer():
            raise InputError(f"{self.path}: {what} is {value:g}; it must be a whole number from 1.")
        return int(value)

    @property
    def left(self) -> int:
        return self._numbers.size - self._position

    def finish(self) -> None:
        if extra := self.left:
            raise InputError(
                f"{self.path} has {extra} more numbers than its counts call for. "
                "Check the counts, and that the file is in this problem's format."
            )
