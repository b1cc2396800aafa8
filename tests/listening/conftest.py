from tests.live.conftest import speak  # noqa: F401
