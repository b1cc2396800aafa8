"""Artifact folders: one JSON file that gives the kind, format version and value, and the value's arrays."""

import dataclasses
import json
import os
import re
import zlib
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from hmmasr.errors import HmmasrError, some
from hmmasr.store import codec
from hmmasr.store.arrays import from_npy, read_npy, to_npy
from hmmasr.store.files import drafting, flush, recover, swap_in
from hmmasr.store.lock import StrPath, beside, check_parent, discard, locked, resolve
from hmmasr.version import __version__

FILE = "hmmasr.json"
ARRAYS = "arrays"
NOTICE = "NOTICE.txt"  # repeats every field named `notice`, such as the licence of pretrained weights
MAX_JSON_BYTES = 128 * 2**20
LITTER = re.compile(r"\.DS_Store|\._.*|Thumbs\.db|desktop\.ini|\.directory|\.localized|Icon\r", re.IGNORECASE)
NOUNS = {"features": "a features folder", "codebook": "a codebook", "model": "a model"}


@dataclass(frozen=True)
class Kind:
    """A sort of artifact.

    `migrations[n]` turns the JSON value of format n into that of format n + 1. `entries` names what the owner writes
    into the folder itself: files, and folders of .npy files.
    """

    name: str
    version: int
    migrations: Mapping[int, Callable[[dict[str, Any]], dict[str, Any]]] = field(default_factory=dict, hash=False)
    entries: tuple[str, ...] = ()


def save(path: StrPath, kind: Kind, value: Any, made: Mapping[str, Any]) -> None:
    """Write the dataclass `value` as an artifact. `made` records how it was made."""
    with writing(path, kind) as draft:
        seal(draft, kind, value, made)


def load(path: StrPath, kind: Kind, cls: Any) -> Any:
    """The value in an artifact, checked. `cls` is a dataclass, or a union of tagged ones."""
    document = describe(path, kind)
    version, value = document["version"], document["value"]
    if document["kind"] != kind.name:
        raise HmmasrError(f"{path} is {_noun(document['kind'])}, but {_noun(kind.name)} is needed here.")
    if version > kind.version:
        raise HmmasrError(
            f"{path} has format {version}, and hmmasr {__version__} reads up to format {kind.version}. Upgrade hmmasr."
        )
    if version < min(kind.migrations, default=kind.version):
        raise HmmasrError(f"{path} has format {version}, which hmmasr {__version__} no longer reads. Make it again.")
    folder = resolve(path)
    try:
        if document.get("checksum") != _checksum(version, value):
            raise ValueError(f"{FILE} was changed after it was written")
        for old in range(version, kind.version):
            value = kind.migrations[old](value)
        return codec.decode(value, cls, lambda reference: _read_array(folder, reference))
    except (ValueError, TypeError, LookupError, RecursionError) as error:
        raise damaged(path, error) from error


def describe(path: StrPath, kind: Kind | None = None) -> dict[str, Any]:
    """The JSON of an artifact as it stands; only `load` checks the value. `kind` words the message if there is none."""
    wanted = _noun(kind.name) if kind else "a features folder, codebook or model"
    if not _has_json(path):
        if not os.path.exists(path):
            raise HmmasrError(f"{path} does not exist. Give the path of {wanted}.")
        cause = f"it has no {FILE}" if os.path.isdir(path) else "it is a file"
        raise HmmasrError(f"{path} is not {wanted}: {cause}. Give the folder that hmmasr wrote with -o.")
    try:
        file = inside(resolve(path), FILE)
        if not file.is_file() or file.stat().st_size > MAX_JSON_BYTES:
            raise ValueError("it is too large, or not a regular file")
        document = json.loads(file.read_bytes())
        for key, expected in {"kind": str, "version": int, "made": dict, "value": dict}.items():
            if type(document) is not dict or type(document.get(key)) is not expected:
                raise ValueError(f"it gives no {key!r}")
    except OSError as error:
        raise HmmasrError(f"{path}: cannot read {FILE}: {error.strerror}. Check its permissions.") from error
    except (ValueError, RecursionError) as error:
        raise damaged(path, f"{FILE} is not valid ({error})") from error
    return document


def kind_of(path: StrPath) -> str | None:
    """The kind of artifact at `path`, or None if it is no artifact."""
    return describe(path)["kind"] if _has_json(path) else None


def damaged(path: StrPath, cause: object) -> HmmasrError:
    return HmmasrError(f"{path} is damaged: {cause}. Restore it from a copy, or delete it and make it again.")


def inside(folder: Path, name: str) -> Path:
    """The file `name` of a resolved `folder`. A ValueError if the name or a link leads elsewhere."""
    file = resolve(folder / name)
    if not file.is_relative_to(folder):
        raise ValueError("leads outside the folder")
    return file


def check_target(path: StrPath, kind: Kind) -> None:
    """Refuse a place that `writing` would refuse, before any work is spent."""
    target = resolve(path)
    check_parent(path)
    if beside(target, "lock").exists():
        with locked(path):
            pass
    found = kind_of(path)
    if not os.path.lexists(target):
        return
    if not target.is_dir():
        raise HmmasrError(f"{path} is a file, and {_noun(kind.name)} needs a folder. Choose another name.")
    if found not in (None, kind.name):
        raise HmmasrError(f"{path} is {_noun(found)}, and {_noun(kind.name)} may not replace it. Choose another name.")
    foreign = sorted(_foreign(target, (FILE, ARRAYS, NOTICE, *kind.entries) if found else ()))
    if foreign:
        raise HmmasrError(
            f"{path} holds other files, which replacing it would delete: {some(foreign, 4)}. "
            "Move them away, or choose a new folder."
        )
    if os.path.ismount(target) or Path.cwd().is_relative_to(target):
        cause = "a mount point" if os.path.ismount(target) else "the current folder"
        remedy = "Run the command from outside it" if found else f"Name a folder inside it: {Path(path, kind.name)}"
        raise HmmasrError(f"{path} is {cause}, which cannot be replaced in one step. {remedy}")


@contextmanager
def writing(path: StrPath, kind: Kind) -> Iterator[Path]:
    """An empty draft folder, to fill and `seal`. It takes the place of `path` if the block succeeds."""
    check_target(path, kind)
    target = resolve(path)
    with locked(path) as outermost:
        recover(target)
        with drafting(path) as draft:
            draft.mkdir()
            yield draft
            if not (draft / FILE).exists():
                raise RuntimeError(f"the draft of {path} was not sealed")
            check_target(path, kind)  # the user may have put files there meanwhile
            swap_in(draft, target)
        if outermost:
            discard(beside(target, "work"))  # an interrupted run, now overtaken


def seal(draft: Path, kind: Kind, value: Any, made: Mapping[str, Any]) -> None:
    """Write the JSON file and the arrays of `value` into a draft."""
    arrays: dict[str, np.ndarray] = {}

    def put(array: np.ndarray, where: str) -> dict[str, Any]:
        label = re.findall("[A-Za-z_]+", where)[-1][:40]
        name = f"{ARRAYS}/{len(arrays):03d}-{label}.npy"
        arrays[name] = array = array.astype(array.dtype.newbyteorder("<"), copy=False)
        data = to_npy(array)
        (draft / ARRAYS).mkdir(exist_ok=True)
        (draft / name).write_bytes(data)
        flush(draft / name)
        return {codec.ARRAY: name, "dtype": array.dtype.name, "shape": list(array.shape), "crc": zlib.crc32(data)}

    try:
        encoded = codec.encode(value, put)
        # What could not be loaded must not replace what can.
        codec.decode(encoded, type(value), lambda reference: arrays[reference[codec.ARRAY]])
    except ValueError as error:
        raise HmmasrError(f"the {kind.name} cannot be saved: {error}. This is a bug; please report it.") from error
    document = {
        "kind": kind.name,
        "version": kind.version,
        "hmmasr": __version__,
        "made": json.loads(json.dumps(dict(made), default=_plain), parse_constant=str),  # JSON has no NaN
        "checksum": _checksum(kind.version, encoded),
        "value": encoded,
    }
    # A file name that is not Unicode holds lone surrogates; backslashreplace spells them as JSON does.
    text = json.dumps(document, ensure_ascii=False, indent=1) + "\n"
    (draft / FILE).write_bytes(text.encode("utf-8", "backslashreplace"))
    flush(draft / FILE)
    if notices := list(_notices(value)):
        (draft / NOTICE).write_bytes("\n".join(notices).encode("utf-8", "backslashreplace"))


def _notices(value: Any) -> Iterator[str]:
    for each in dataclasses.fields(value) if dataclasses.is_dataclass(value) else ():
        item = getattr(value, each.name)
        yield from [item] if each.name == "notice" else _notices(item)


def _has_json(path: StrPath) -> bool:
    """Whether `path` holds our JSON file, after mending a replacement that was killed halfway."""
    if not os.path.exists(path) and os.path.exists(beside(resolve(path), "old")):
        with suppress(HmmasrError, OSError), locked(path):
            recover(resolve(path))
    return os.path.lexists(os.path.join(path, FILE))


def _read_array(folder: Path, reference: dict[str, Any]) -> np.ndarray:
    name, dtype, shape = (reference.get(key) for key in (codec.ARRAY, "dtype", "shape"))
    try:
        if not (
            isinstance(name, str)
            and re.fullmatch(r"bool|u?int(8|16|32|64)|float(16|32|64)", str(dtype))
            and isinstance(shape, list)
            and all(type(size) is int and size >= 0 for size in shape)
        ):
            raise ValueError("is not described as an array of numbers")
        dtype = np.dtype(dtype).newbyteorder("<")
        data = read_npy(inside(folder, name), dtype, shape)
        if zlib.crc32(data) != reference.get("crc"):
            raise ValueError("was changed after it was written")
        return from_npy(data, dtype, shape)
    except OSError as error:
        raise ValueError(f"{name} cannot be read ({error.strerror})") from error
    except MemoryError as error:
        raise ValueError(f"{name} is larger than memory") from error
    except (ValueError, OverflowError) as error:
        raise ValueError(f"{name} {error}") from error


def _checksum(version: int, value: Any) -> int:
    """Blind to layout, but not to the order of keys, which a dict of words may rely on."""
    return zlib.crc32(json.dumps([version, value], separators=(",", ":")).encode())


def _foreign(folder: Path, ours: tuple[str, ...]) -> Iterator[str]:
    """What a user has put into `folder`."""
    for entry in folder.iterdir():
        if entry.name in ours:
            for parent, _, names in os.walk(entry):
                others = (name for name in names if not name.endswith(".npy") and not LITTER.fullmatch(name))
                yield from (Path(parent, name).relative_to(folder).as_posix() for name in others)
        elif not LITTER.fullmatch(entry.name):
            yield entry.name


def _plain(value: Any) -> Any:
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        return dataclasses.asdict(value)
    return value.tolist() if isinstance(value, np.generic | np.ndarray) else str(value)


def _noun(kind: str) -> str:
    return NOUNS.get(kind, f"an artifact of kind {kind!r:.40}")
