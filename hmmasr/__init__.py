"""Turn a folder of recordings into a speech recognizer.

    model = hmmasr.train("recordings", "model")    # or hmmasr.load("model")
    print(model.recognize(samples, rate).text)

Only the names in `__all__` are public.
"""

from typing import TYPE_CHECKING, Any

from hmmasr.errors import ClipError, HmmasrError, HmmasrWarning
from hmmasr.version import __version__

if TYPE_CHECKING:
    from hmmasr.api import HMM, Heard, Hypothesis, Listener, MarkovChain, Model, load, train

__all__ = [
    "HMM",
    "ClipError",
    "Heard",
    "HmmasrError",
    "HmmasrWarning",
    "Hypothesis",
    "Listener",
    "MarkovChain",
    "Model",
    "__version__",
    "load",
    "train",
]


def __getattr__(name: str) -> Any:
    """Load the API, and NumPy with it, on first use: the command line starts by importing this package too."""
    if name not in __all__:
        raise AttributeError(f"module 'hmmasr' has no attribute {name!r}")
    from hmmasr import api

    return getattr(api, name)
