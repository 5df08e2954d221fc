"""The package's two errors, and the input checks that every layer shares."""

import math
from numbers import Real

__all__ = ["ConvergenceError", "InputError"]


class InputError(ValueError):
    """An argument, parameter or file cannot be used. The message names the cause."""


class ConvergenceError(RuntimeError):
    """A numerical method did not reach its stated accuracy."""


def positive(**values: float) -> None:
    """Refuse, by name, any value that is not a finite number above 0."""
    for name, value in values.items():
        if not (isinstance(value, Real) and 0 < value < math.inf):
            raise InputError(f"{name} must be a finite number above 0, not {value}")


def non_negative(**values: float) -> None:
    """Refuse, by name, any value that is not a finite number of at least 0."""
    for name, value in values.items():
        if not (isinstance(value, Real) and 0 <= value < math.inf):
            raise InputError(f"{name} must be a finite number of at least 0, not {value}")


def whole(least: int, /, **values: float) -> None:
    """Refuse, by name, any value that is not a whole number of at least ``least``."""
    for name, value in values.items():
        if not (isinstance(value, Real) and least <= value < math.inf and value % 1 == 0):
            raise InputError(f"{name} must be a whole number of at least {least}, not {value}")
