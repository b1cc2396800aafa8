"""Turns the lists that a user writes by hand into arrays, or says plainly what is wrong with them."""

from numbers import Integral
from typing import Any

import numpy as np

from hmmasr.errors import HmmasrError

SUM_TOLERANCE = 1e-4  # lets through probabilities that were rounded to five or six digits


class InvalidValue(HmmasrError, ValueError):
    """A table, a sequence or a count that a model cannot take."""


def probabilities(values: Any, name: str, dimensions: int, states: int | None = None) -> np.ndarray:
    """A read-only copy of one distribution (`dimensions` is 1), or of one for each of `states` states (it is 2)."""
    form = "a list of probabilities" if dimensions == 1 else "rows of probabilities, all of one length"
    try:
        table = np.array(values, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise InvalidValue(f"{name} must be {form}.") from error
    if table.ndim != dimensions or not table.size:
        raise InvalidValue(f"{name} must be {form}.")
    if states is not None and len(table) != states:
        raise InvalidValue(f"{name} has {len(table)} rows, but start has {states} states. Give a row for each state.")
    for number, row in enumerate(np.atleast_2d(table)):
        place = name if dimensions == 1 else f"row {number} of {name}"
        if len(wrong := row[~((row >= 0) & np.isfinite(row))]):
            raise InvalidValue(f"{place} holds {wrong[0]:g}, which is not a probability. Use numbers from 0 to 1.")
        if abs(row.sum() - 1) > SUM_TOLERANCE:
            raise InvalidValue(f"{place} sums to {row.sum():.6g}, and must sum to 1.")
    table.flags.writeable = False
    return table


def chain(start: Any, transitions: Any) -> tuple[np.ndarray, np.ndarray]:
    """The start (states) and the transitions (states x states) of one model."""
    start = probabilities(start, "start", 1)
    transitions = probabilities(transitions, "transitions", 2, len(start))
    if transitions.shape[1] != len(start):
        raise InvalidValue(
            f"transitions has {transitions.shape[1]} columns, but start has {len(start)} states. "
            "Give a column for each state."
        )
    return start, transitions


def sequence(values: Any, noun: str, size: int) -> np.ndarray:
    """Symbols or states, as `noun` says: whole numbers from 0 to size - 1. A single column will do, too."""
    form = f"a sequence must be a list of {noun}s: whole numbers from 0 to {size - 1}"
    try:
        numbers = np.asarray(values)
    except ValueError as error:
        raise InvalidValue(f"{form}.") from error
    if numbers.ndim == 2 and numbers.shape[1] == 1:
        numbers = numbers[:, 0]
    if numbers.ndim != 1 or numbers.dtype.kind not in "biuf":
        raise InvalidValue(f"{form}.")
    if not len(numbers):
        raise InvalidValue(f"the sequence is empty. Give at least one {noun}.")
    if len(wrong := np.flatnonzero(~np.isin(numbers, np.arange(size)))):
        raise InvalidValue(
            f"{noun} {numbers[wrong[0]]} at position {wrong[0]} is out of range: "
            f"this model's {noun}s are the whole numbers from 0 to {size - 1}."
        )
    return numbers.astype(np.intp)


def sequences(values: Any, noun: str, size: int) -> list[np.ndarray]:
    """Several sequences. A flat list of numbers is taken as one."""
    try:
        listed = list(values)
    except TypeError as error:
        raise InvalidValue(f"give a list of sequences of {noun}s.") from error
    if not listed:
        raise InvalidValue("there is no sequence to learn from. Give at least one.")
    return [sequence(one, noun, size) for one in ([listed] if np.isscalar(listed[0]) else listed)]


def count(value: Any, name: str, least: int) -> int:
    if not isinstance(value, Integral) or int(value) < least:
        raise InvalidValue(f"{name} must be a whole number of at least {least}, not {value!r}.")
    return int(value)


def amount(value: Any, name: str) -> float:
    if not isinstance(value, int | float | np.number) or not 0 <= float(value) < np.inf:
        raise InvalidValue(f"{name} must be a number of at least 0, not {value!r}.")
    return float(value)
