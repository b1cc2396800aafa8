"""The inputs and options of the results that are pinned in fixtures/results-0.1.0.json.

That file was written by release 0.1.0: `python tests/released.py FILE`, with that release as the installed hmmasr.
"""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import soundfile

ROOT = Path(__file__).parent.parent
MODELS = ROOT / "tests" / "fixtures" / "format-1"
CLIPS = {
    "known": ["atrás/m1_1"],
    "other-voice": ["derecha/f1_0"],
    "unknown-word": ["izquierda/m1_0"],
    "sentence": ["derecha/m1_0", "atrás/m1_0", "derecha/m1_1"],
}
HMMS = ["gmm", "discrete", "semicontinuous", "hybrid", "triphones"]
CASES = [
    *(f"{model} {options}" for model in [*HMMS, "templates"] for options in ["--nbest 2", "--reject"]),
    *(f"{model} {options}" for model in HMMS for options in ["--score viterbi", "--grammar loop"]),
    *(f"{model} --grammar loop --nbest 3" for model in ["gmm", "hybrid", "triphones"]),
    *(f"{model} --adapt" for model in ["gmm", "hybrid", "triphones"]),
    "gmm --adapt --grammar loop",
]


def write_clips(folder):
    """Synthetic speech from the demo corpus, and hiss."""
    for name, parts in CLIPS.items():
        sounds = [soundfile.read(ROOT / "data" / "demo" / "train" / f"{part}.flac") for part in parts]
        soundfile.write(folder / f"{name}.wav", np.concatenate([samples for samples, _ in sounds]), sounds[0][1])
    soundfile.write(folder / "hiss.wav", np.random.default_rng(0).normal(0, 0.01, 12000), 16000)
    return [folder / f"{name}.wav" for name in [*CLIPS, "hiss"]]


def arguments(case, clips):
    model, *options = case.split()
    return ["recognize", MODELS / model, *clips, *options, "--format", "jsonl", "--jobs", "1"]


def rows(printed):
    """The results without their ids, which are paths."""
    return [{key: value for key, value in json.loads(line).items() if key != "id"} for line in printed.splitlines()]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        clips = write_clips(Path(scratch))
        commands = {case: [sys.executable, "-m", "hmmasr", *arguments(case, clips)] for case in CASES}
        results = {case: rows(subprocess.check_output(command, cwd=scratch)) for case, command in commands.items()}
    lines = (f"{json.dumps(case)}: {json.dumps(found, ensure_ascii=False)}" for case, found in results.items())
    Path(sys.argv[1]).write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")
