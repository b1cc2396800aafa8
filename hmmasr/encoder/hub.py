"""Finds a published encoder in the Hugging Face cache, or downloads it."""

import logging
import os
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from hmmasr.encoder.checkpoint import CONFIG
from hmmasr.errors import HmmasrError, import_extra

WEIGHTS = "model.safetensors"
PROBE_SECONDS = 30  # a network that says nothing for this long counts as none


class Published(NamedTuple):
    repository: str
    commit: str  # pinned, since the background statistics describe these very weights
    size: int  # bytes of WEIGHTS


PUBLISHED = {
    "tiny": Published("openai/whisper-tiny", "169d4a4341b33bc18d8881c4b69c2e104e1cc0af", 151_061_672),
    "base": Published("openai/whisper-base", "e37978b90ca9030d5170a5c07aadb050351a65bb", 290_403_936),
    "small": Published("openai/whisper-small", "973afd24965f72e36ca33b3055d56a652f456b4d", 966_995_080),
}


class Unavailable(HmmasrError):
    """The weights are not in the cache, and cannot be downloaded now."""


def fetch(name: str, say: Callable[[str], None] | None = None) -> Path:
    """The folder of a published encoder. With `say`, a download is announced through it and shows its progress.

    The cache is tried first, so only the first run needs a network. The hub's client gives a file its name only
    when all of it has arrived, and a cached file of the wrong size is fetched again.
    """
    hub = import_extra("huggingface_hub", "encoder")
    cache = import_extra("huggingface_hub.constants", "encoder").HF_HUB_CACHE
    repository, commit, size = PUBLISHED[name]
    # The layout is the documented one. Asking the client for it would import its HTTP library, which is slow to load.
    cached = Path(cache, f"models--{repository.replace('/', '--')}", "snapshots", commit)
    if (cached / CONFIG).is_file() and (cached / WEIGHTS).is_file() and (cached / WEIGHTS).stat().st_size == size:
        return cached

    logging.getLogger("huggingface_hub").setLevel(logging.ERROR)  # its notes on tokens and retries only confuse
    download = partial(hub.hf_hub_download, repository, revision=commit)
    try:
        # Unlike a download, this is not retried, so a machine with no network gets its answer at once.
        hub.get_hf_file_metadata(hub.hf_hub_url(repository, CONFIG, revision=commit), timeout=PROBE_SECONDS)
        if say:
            say(f"downloading {repository} ({size / 1e6:.0f} MB) into {cache}; this happens once")
        download(CONFIG, tqdm_class=_progress_bar(False))
        bar = _progress_bar(bool(say) and sys.stderr.isatty())
        weights = download(WEIGHTS, force_download=(cached / WEIGHTS).is_file(), tqdm_class=bar)
        if os.path.getsize(weights) != size:
            raise OSError("the file arrived incomplete")
    except Exception as error:  # the client raises those of its HTTP library too, which changes between versions
        cause = (str(error).strip().splitlines() or [type(error).__name__])[0].partition(". ")[0].rstrip(".")
        raise Unavailable(
            f"cannot download {repository} ({size / 1e6:.0f} MB): {cause}. Run the command again with a network, "
            f"or copy {CONFIG} and {WEIGHTS} from https://huggingface.co/{repository} into a folder "
            "and give it as --encoder FOLDER."
        ) from error
    return Path(weights).parent


def _progress_bar(shown: bool) -> type:
    from tqdm import tqdm

    class Bar(tqdm):
        monitor_interval = 0  # its monitor thread would rule out forking workers later

        def __init__(self, *arguments: Any, **options: Any) -> None:
            options.pop("name", None)  # the hub's own addition to tqdm
            super().__init__(*arguments, **options | {"disable": not shown, "leave": False})

    return Bar
