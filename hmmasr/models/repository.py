"""The MODEL folder."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from hmmasr.errors import UsageError
from hmmasr.models.hmm import HmmModel
from hmmasr.models.migrations import model_1_to_2
from hmmasr.models.templates import TemplateModel
from hmmasr.store import artifact

KIND = artifact.Kind("model", version=2, migrations={1: model_1_to_2})

# Both have `front_end`, `calibration`, `words`, `abilities`, `split`, `without` and more, so few callers ask which.
Model = HmmModel | TemplateModel


def save_model(path: Path | str, model: Model, made: Mapping[str, Any]) -> None:
    artifact.save(path, KIND, model, made)


def load_model(path: Path | str) -> Model:
    model: Model = artifact.load(path, KIND, Model)
    return model


def require_hmm(model: Model, refusal: str) -> HmmModel:
    """The model, for work that needs states. Templates are refused with this message."""
    if not isinstance(model, HmmModel):
        raise UsageError(refusal)
    return model
