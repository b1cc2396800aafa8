"""Classes by their tags, each imported only when it is asked for."""

from collections.abc import Callable, Iterator
from typing import Generic, TypeVar

Class = TypeVar("Class")


class Tagged(Generic[Class]):
    """As the type hint of a stored field, it stands for the union of its classes."""

    def __init__(self) -> None:
        self._loaders: dict[str, Callable[[], Class]] = {}

    def register(self, tag: str) -> Callable[[Callable[[], Class]], None]:
        """A decorator for a function that imports the class with this tag, and returns it."""
        return lambda loader: self._loaders.__setitem__(tag, loader)

    def __getitem__(self, tag: str) -> Class:
        return self._loaders[tag]()

    def __iter__(self) -> Iterator[str]:
        return iter(self._loaders)
