"""Fetch a public corpus at its pinned commit, or take it from a local folder, and write its manifests."""

import argparse
import os
import shutil
import subprocess
from pathlib import Path

from hmmasr.errors import HmmasrError
from hmmasr.store.files import drafting, swap_in, write_file
from hmmasr.store.lock import remove
from hmmasr.store.workspace import workspace
from recipes.layouts import LAYOUTS, prepared
from recipes.support import run, write_manifest

PINNED = {
    "fsdd": ("Jakobovski/free-spoken-digit-dataset", "26eb9aaf76e81b692f806f9140c2d2777410d7a1"),
    "commands": ("anshulgupta0803/isolated-speech-commands", "ca8c2c8140f9866f9bb5e02c4c54b9aceb7d24ec"),
    "an4": ("cmusphinx/an4", "b567d132f43304e70a2b2eca6077f22255311812"),
    "mandarin": ("zhongyuchen/DSPSpeech-20", "8165959c2567190524898e8187021c8ffb19b262"),
    "wake": ("Picovoice/wake-word-benchmark", "84919190fb1891bf0936dcb577d9268e467f876f"),
    "talk": ("jimbozhang/speechocean762", "613968e3b0b789fc33936fb5eba1973176ba7d11"),
    "sounds": ("karolpiczak/ESC-10", "553c8f1743b9dba6b282e1323c3ca8fa76923448"),
    "many": ("nfurlow/SLaM_DeepSpeech", "a264dfebf1b4eed445ca8c6623a1b26b09dd60aa"),
}
MARK = "source.txt"  # says where the folder came from, and that it is ours to replace


def check_out(url: str, commit: str, folder: Path) -> Path:
    """The files of one commit. Git checks them against its hash, so any mirror will do."""
    if not shutil.which("git"):
        raise HmmasrError("fetching needs git. Install it, or name a local copy as data/README.md shows.")
    print(f"Fetching {url} at {commit[:12]}", flush=True)
    remove(folder)
    folder.mkdir()
    url = os.path.abspath(url) if os.path.exists(url) else url
    for step in (["init", "-q"], ["fetch", "-q", "--depth=1", "--", url, commit], ["checkout", "-q", commit]):
        git = ["git", "--git-dir=.git", "--work-tree=.", "-c", "core.autocrlf=false", *step]
        if subprocess.run(git, cwd=folder, env=os.environ | {"GIT_TERMINAL_PROMPT": "0"}).returncode:
            raise HmmasrError(
                f"cannot fetch commit {commit[:12]} from {url}. "
                "Check the address and your connection, or name a local copy as data/README.md shows."
            )
    return folder


def fetch(name: str, target: Path, source: str | None, commit: str | None) -> None:
    if not source and name not in PINNED:
        raise HmmasrError("the noise recordings cannot be fetched. Give NOISE=folder, as data/README.md shows.")
    source = source or f"https://github.com/{PINNED[name][0]}.git"
    if target.exists() and any(target.iterdir()) and not (target / MARK).exists():
        raise HmmasrError(f"{target} holds other files. Choose a new folder.")
    folder = Path(source)
    if folder.is_dir() and folder.resolve().is_relative_to(target.resolve()):  # HMMASR_CORPORA is our own output
        write_file(target / MARK, source + "\n")
        return
    is_repository = name in PINNED and ((folder / "HEAD").exists() if folder.is_dir() else ":" in source[2:])
    if not is_repository and not folder.is_dir():
        raise HmmasrError(f"{source} is neither a folder nor a git address. Check the path.")
    with workspace(target) as scratch, drafting(target) as draft:
        if is_repository:
            folder = check_out(source, commit or PINNED[name][1], scratch / "checkout")
        draft.mkdir()
        splits = (prepared if (folder / "test.tsv").exists() else LAYOUTS[name])(folder, draft)
        for split, rows in splits.items():
            if not rows:
                raise HmmasrError(f"{source} has no {split} clips of {name}. data/README.md shows the layout.")
            write_manifest(draft / f"{split}.tsv", rows)
        write_file(draft / MARK, source + "\n")
        swap_in(draft, target.resolve())
    print(f"{target}:", ", ".join(f"{len(rows)} clips in {split}.tsv" for split, rows in splits.items()) or "ready")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("name", choices=LAYOUTS)
    parser.add_argument("target", type=Path, help="the folder to make")
    parser.add_argument("--source", help="a git address, or a folder: a copy of the original, or one with test.tsv")
    parser.add_argument("--commit", help="another commit than the pinned one")
    fetch(**vars(parser.parse_args()))


if __name__ == "__main__":
    run(main)
