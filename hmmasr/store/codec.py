"""Nested dataclasses to JSON values and back, checked against their type hints.

A field may be a bool, int, float, str, None, Literal, tuple, list, dict with string keys, NumPy array, dataclass, or
a union of those. Dataclasses in a union, or in a `Tagged`, each have a ClassVar `tag`. Only classes that the hints name
are ever built, so a file cannot choose what code runs. Every fault is a ValueError that says where it lies.
"""

import dataclasses
import math
from collections.abc import Callable
from functools import cache
from types import NoneType, UnionType
from typing import Any, Literal, Union, get_args, get_origin, get_type_hints

import numpy as np

from hmmasr.errors import HmmasrError
from hmmasr.store.tagged import Tagged

TAG = "tag"
ARRAY = "npy"  # the key that marks a JSON object as standing for an array

PutArray = Callable[[np.ndarray, str], dict[str, Any]]
GetArray = Callable[[dict[str, Any]], np.ndarray]


def encode(value: Any, put: PutArray, where: str = "value") -> Any:
    """`value` in JSON's types. `put` takes each array and its place, and returns what stands for it."""
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, np.ndarray):
        if value.dtype.kind not in "biuf" or not np.isfinite(value).all():
            raise ValueError(f"{where} holds something other than finite numbers")
        return put(value, where)
    if dataclasses.is_dataclass(value):
        cls: Any = type(value)
        tag = _tag(cls)
        items = {name: getattr(value, name) for name in _fields(cls)}
        value = items if tag is None else {TAG: tag, **items}
    if isinstance(value, dict) and all(isinstance(key, str) for key in value):
        return {key: encode(item, put, f"{where}.{key}") for key, item in value.items()}
    if isinstance(value, tuple | list):
        return [encode(item, put, f"{where}[{index}]") for index, item in enumerate(value)]
    if value is None or isinstance(value, str | int) or (isinstance(value, float) and math.isfinite(value)):
        return value
    raise ValueError(f"{where} is {value!r:.60}, which cannot be stored")


def decode(data: Any, hint: Any, get: GetArray, where: str = "value") -> Any:
    """The value of type `hint` that `data` stands for."""
    if type(data) is hint and hint in (str, int, bool, NoneType):  # most of a large file
        return data
    if isinstance(hint, Tagged):
        if type(data) is not dict or data.get(TAG) not in list(hint):
            raise ValueError(f"{where} cannot be {_show(data)}")
        hint = hint[data[TAG]]
    form, arguments = _split(hint)
    if form is Any:
        return data
    if form is Union:
        members = [member for member in arguments if _fits(data, member)]
        members.sort(key=lambda member: member is not type(data))  # in `float | int`, 1 stays an int
        if not members:
            raise ValueError(f"{where} cannot be {_show(data)}")
        for member in members[:-1]:
            try:
                return decode(data, member, get, where)
            except ValueError:
                continue
        return decode(data, members[-1], get, where)
    if not _fits(data, hint):
        raise ValueError(f"{where} cannot be {_show(data)}")
    if form is np.ndarray:
        return _array(get(data), arguments, where)
    if dataclasses.is_dataclass(form):
        return _instance(data, form, get, where)
    if form is dict:
        return {key: decode(item, (Any, *arguments)[-1], get, f"{where}.{key}") for key, item in data.items()}
    if form in (tuple, list):
        fixed = form is tuple and arguments and arguments[-1] is not ...
        hints = arguments if fixed else (*arguments, Any)[:1] * len(data)
        if len(hints) != len(data):
            raise ValueError(f"{where} has {len(data)} items, not {len(hints)}")
        return form([decode(item, hints[index], get, f"{where}[{index}]") for index, item in enumerate(data)])
    return float(data) if form is float else data


def _fits(data: Any, hint: Any) -> bool:
    """Whether the outermost layer of `data` suits `hint`."""
    form, arguments = _split(hint)
    if form is Any or form is Union:
        return True
    if form is Literal:
        return any(type(data) is type(choice) and data == choice for choice in arguments)
    if form is float:
        return type(data) in (int, float) and abs(data) <= 1.7976931348623157e308  # false for NaN too
    if form is np.ndarray:
        return type(data) is dict and ARRAY in data
    if dataclasses.is_dataclass(form):
        return type(data) is dict and (_tag(form) is None or _tag(form) == data.get(TAG))
    if form in (tuple, list, dict, str, int, bool, NoneType):
        return type(data) is (list if form is tuple else form)
    raise TypeError(f"fields of type {hint} cannot be stored")


def _instance(data: dict[str, Any], cls: Any, get: GetArray, where: str) -> Any:
    fields = _fields(cls)
    given = {name: item for name, item in data.items() if name != TAG or _tag(cls) is None}
    for name in given:
        if name not in fields:
            raise ValueError(f"{where} has an unknown field {name!r:.60}")
    for name, (_, required) in fields.items():
        if required and name not in given:
            raise ValueError(f"{where} lacks the field {name!r}")
    values = {name: decode(item, fields[name][0], get, f"{where}.{name}") for name, item in given.items()}
    try:
        return cls(**values)
    except (ValueError, TypeError, LookupError, ArithmeticError, HmmasrError) as error:
        raise ValueError(f"{where} is not valid ({str(error).rstrip('.')})") from error


def _array(array: np.ndarray, arguments: tuple[Any, ...], where: str) -> np.ndarray:
    """Hold an array to the family of its hint, so that indices are never floats. Precision is the owner's choice."""
    scalar = (get_args(arguments[-1]) or arguments)[-1] if arguments else None
    scalar = get_origin(scalar) or scalar
    for family in (np.floating, np.integer, np.bool_):
        if isinstance(scalar, type) and issubclass(scalar, family) and not np.issubdtype(array.dtype, family):
            raise ValueError(f"{where} cannot hold {array.dtype.name} values")
    return array


@cache
def _split(hint: Any) -> tuple[Any, tuple[Any, ...]]:
    """A hint's outer form and its arguments, with aliases opened."""
    form: Any = get_origin(hint) or hint or NoneType
    arguments = get_args(hint)
    if hasattr(form, "__value__"):  # made by a `type` statement, as NDArray is in newer NumPy
        return _split(form.__value__[arguments] if arguments else form.__value__)
    return (Union if form is UnionType else form), arguments


@cache
def _fields(cls: Any) -> dict[str, tuple[Any, bool]]:
    """Each stored field's hint, and whether it lacks a default."""
    hints = get_type_hints(cls)
    return {
        field.name: (hints[field.name], field.default is field.default_factory is dataclasses.MISSING)
        for field in dataclasses.fields(cls)
        if field.init
    }


def _tag(cls: Any) -> str | None:
    return None if TAG in _fields(cls) else getattr(cls, TAG, None)


def _show(data: Any) -> str:
    return f"of the sort {data[TAG]!r:.60}" if isinstance(data, dict) and TAG in data else f"{data!r:.60}"
