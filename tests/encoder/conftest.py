import pytest

from hmmasr.encoder import hub
from tests.whisper import miniature


@pytest.fixture(scope="session")
def tiny():
    """The folder of openai/whisper-tiny."""
    try:
        return hub.fetch("tiny")
    except hub.Unavailable as error:
        pytest.skip(f"needs whisper-tiny: {error}")


@pytest.fixture(scope="session")
def random_weights(tmp_path_factory):
    return miniature(tmp_path_factory.mktemp("weights") / "miniature")
