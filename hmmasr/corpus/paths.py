"""File names as different systems store them, and paths as lists of clips spell them."""

import os
import unicodedata

from hmmasr.errors import warn
from hmmasr.textfile import as_windows_1252


def readable(name: str) -> str:
    """A file name as text: in NFC (macOS decomposes accents), with bytes that are not UTF-8 read as Windows-1252."""
    if name.isascii():
        return name
    name = as_windows_1252(name.encode("utf-8", "surrogateescape").decode("utf-8", "surrogateescape"))
    return unicodedata.normalize("NFC", name)


class Locator:
    """Finds the files that a list names, relative to the first of `bases` that has them."""

    def __init__(self, *bases: str) -> None:
        self.bases = list(dict.fromkeys(map(os.path.realpath, bases)))  # so that ".." means what it does to the system
        self._listings: dict[str, dict[str, list[str]]] = {}
        self._warned = False

    def find(self, written: str) -> tuple[str, bool]:
        """The absolute path, and whether a file is there."""
        if len(self.bases) == 1 and written[:1].isalnum() and "\\" not in written and ":" not in written:
            path = os.path.normpath(f"{self.bases[0].rstrip(os.sep)}{os.sep}{written}")  # the usual case, quickly
            if os.path.isfile(path):
                return path, True
        spellings = [written]
        if "\\" in written or written.startswith("~"):
            spellings.append(os.path.expanduser(written.replace("\\", "/")))
        paths = [os.path.normpath(os.path.join(base, spelling)) for base in self.bases for spelling in spellings]
        for path in paths:
            if os.path.isfile(path):
                self._check_rivals(written, path, paths)
                return path, True
        for path in paths:
            if (found := self._respell(path)) and os.path.isfile(found):
                return found, True
        return paths[len(spellings) - 1], False

    def _check_rivals(self, written: str, chosen: str, paths: list[str]) -> None:
        for path in () if self._warned else paths:
            if path != chosen and os.path.isfile(path) and not os.path.samefile(path, chosen):
                self._warned = True
                warn(f"{written} is taken to be {chosen}, not {path}. If that is wrong, write absolute paths.")
                return

    def _respell(self, path: str) -> str | None:
        """The one existing path that differs only as Windows and macOS allow: in case, or in the form of accents."""
        folder, names = path, []
        while not os.path.exists(folder):
            folder, name = os.path.split(folder)
            if not name:
                return None
            names.append(name)
        for name in reversed(names):
            alike = self._listing(folder).get(readable(name).casefold(), [])
            alike = [other for other in alike if readable(other) == readable(name)] or alike
            if len(alike) != 1:
                return None
            folder = os.path.join(folder, alike[0])
        return folder

    def _listing(self, folder: str) -> dict[str, list[str]]:
        if folder not in self._listings:
            listing = self._listings[folder] = {}
            for name in os.listdir(folder) if os.path.isdir(folder) and os.access(folder, os.R_OK) else ():
                listing.setdefault(readable(name).casefold(), []).append(name)
        return self._listings[folder]
