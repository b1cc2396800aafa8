"""The CODEBOOK folder: a codebook, and the front end whose frames it codes."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from hmmasr.features.migration import upgrade_front_end
from hmmasr.features.settings import FrontEnd
from hmmasr.store import artifact
from hmmasr.vq.codebook import Codebook

KIND = artifact.Kind("codebook", version=2, migrations={1: upgrade_front_end})


@dataclass(frozen=True)
class Contents:
    codebook: Codebook
    front_end: FrontEnd

    def __post_init__(self) -> None:
        if sum(self.codebook.streams) != self.front_end.dimensions:
            raise ValueError(f"the codewords do not suit frames of {self.front_end.dimensions} values")


def save_codebook(path: Path | str, codebook: Codebook, front_end: FrontEnd, made: Mapping[str, Any]) -> None:
    artifact.save(path, KIND, Contents(codebook, front_end), made)


def load_codebook(path: Path | str) -> tuple[Codebook, FrontEnd]:
    contents: Contents = artifact.load(path, KIND, Contents)
    return contents.codebook, contents.front_end
