"""A model stores all that its meaning depends on, and one of format 1 gets the values of its release."""

import dataclasses

import numpy as np
import pytest

from hmmasr.models import repository
from hmmasr.store.artifact import describe
from tests.released import HMMS, MODELS


def defaults_used(data, value, where="model"):
    """The fields of a loaded value that its JSON does not give."""
    if isinstance(value, tuple):
        return [name for pair in zip(data, value, strict=True) for name in defaults_used(*pair, where)]
    if not dataclasses.is_dataclass(value):
        return []
    found = []
    for name in (field.name for field in dataclasses.fields(value)):
        place = f"{where}.{name}"
        found += defaults_used(data[name], getattr(value, name), place) if name in data else [place]
    return found


@pytest.mark.parametrize("name", [*HMMS, "templates"])
def test_a_model_of_format_1_takes_nothing_from_the_defaults_of_today(name):
    upgraded = repository.KIND.migrations[1](describe(MODELS / name)["value"])
    assert defaults_used(upgraded, repository.load_model(MODELS / name)) == []


def test_the_stride_of_a_network_is_stored_and_used(tmp_path):
    model = repository.load_model(MODELS / "hybrid")
    networks = tuple(dataclasses.replace(network, stride=2) for network in model.emission.networks)
    changed = dataclasses.replace(model, emission=dataclasses.replace(model.emission, networks=networks))
    repository.save_model(tmp_path / "model", changed, {})
    frames = np.random.default_rng(0).normal(size=(30, model.front_end.dimensions)).astype(np.float32)
    loaded = repository.load_model(tmp_path / "model").score(frames).table
    np.testing.assert_array_equal(loaded, changed.score(frames).table)
    assert not np.allclose(loaded, model.score(frames).table)
