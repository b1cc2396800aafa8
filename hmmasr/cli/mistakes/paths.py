"""Mistakes in paths: swapped, misspelt, a level too high or too low, or of the wrong kind."""

import difflib
import glob
import os

import click

from hmmasr.cli.mistakes.line import ARTIFACTS, DESCRIPTIONS, Given, Line, artifact_around, children, content, label
from hmmasr.errors import quoted, some

HOW_TO_MAKE = {  # (what was given, the parameter)
    ("recordings", "FEATS"): "Make one first: hmmasr extract {} -o feats",
    ("recordings", "MODEL"): "Make one first: hmmasr train {} -o model",
    ("features", "MODEL"): "Make one first: hmmasr train-hmm {} -o model",
    ("features", "CODEBOOK"): "Make one first: hmmasr train-codebook {} -o codebook",
    ("features", "CORPUS"): "Give the recordings that it was made from. `hmmasr train-hmm` trains on features.",
}
NEEDED = {  # by the name of a parameter: what it takes, and what to give it
    "MODEL": ("a model", "Give the folder that `hmmasr train` wrote with -o."),
    "FEATS": ("a features folder", "Give the folder that `hmmasr extract` wrote with -o."),
    "CODEBOOK": ("a codebook", "Give the folder that `hmmasr train-codebook` wrote with -o."),
    "CODEBOOK|MODEL": ("a codebook", "Give the folder that `hmmasr train-codebook` wrote with -o."),
    "FEATS|MODEL": ("a features folder or a model", "Give a folder that hmmasr wrote with -o."),
    "CORPUS": ("a corpus", "Give the recordings instead: their folder, or a manifest."),
    "INPUT": ("speech", "Give audio files, a folder of them, a manifest or a features folder."),
    "FILE|-": ("one audio file", "For a folder of clips, run `hmmasr recognize`."),
    "RECORDING": ("an audio file", "Give a long recording of your room."),
    "SOURCE": ("the output of HTK or Kaldi", "For recordings, run `hmmasr extract`."),
    "REF": ("the right text", "Give the labelled corpus that was recognized, or its transcripts."),
    "HYP": ("a file of recognized text", "Give the file that `hmmasr recognize` wrote with -o."),
}


def explain(line: Line, message: str) -> str:
    """A better message for a command that failed with `message`, or that one if we know no better."""
    inputs = [given for given in line.given if given.takes]
    for given in inputs[:50]:
        found = content(given.value)
        if found == "other":
            continue
        if found == "missing" and (better := _output_swapped(line, given, message)):
            return better
        if not _is_about(message, given):
            continue
        if found == "missing" and (better := _after_the_words(line, given)):
            return better
        if found == "missing":
            better = (hint := _near_miss(line, given)) and f"{given.value}: there is no such file or folder. {hint}"
        elif found in given.takes:
            better = _swapped(line, given, inputs) or _one_words_folder(line, given, message)
        else:
            better = _swapped(line, given, inputs) or _wrong_level(line, given) or _wrong_kind(line, given)
        if better:
            return better
    return message


def misspelt(line: Line) -> str | None:
    """Advice on the first input that does not exist, for a command that went on without it."""
    missing = next((given for given in line.given if given.takes and content(given.value) == "missing"), None)
    return _near_miss(line, missing) if missing else None


def _near_miss(line: Line, given: Given) -> str | None:
    """Advice on a path that does not exist: a suitable one that is spelt alike, or lies one folder deeper."""
    if any(mark in given.value for mark in "*?") and glob.glob(given.value):
        return f"The wildcard in {given.value} reached hmmasr unexpanded. Leave out the quotes, or give the folder."
    folder, name = os.path.split(os.path.normpath(given.value))
    siblings = {os.path.basename(path).lower(): path for path in children(folder)}
    alike = [siblings[close] for close in difflib.get_close_matches(name.lower(), siblings, cutoff=0.75)]
    stem = os.path.splitext(name)[0].lower()
    other_extension = [path for sibling, path in siblings.items() if os.path.splitext(sibling)[0] == stem]
    deeper = [os.path.join(path, name) for path in siblings.values()]
    for path in (*other_extension, *deeper, *alike):
        if content(path) in given.takes:
            return f"Did you mean {path}? {line.mended({given.place: [path]})}"
    earlier = [other for other in line.given[:-1] if other.parameter is given.parameter]
    if earlier and given == line.given[-1] and "-o" in line.options and not {"-o", "--output"} & set(line.words):
        return f"If the result is to go there, put -o before it. {line.mended({given.place: ['-o', given.value]})}"
    return None


def _is_about(message: str, given: Given) -> bool:
    path = os.path.normpath(given.value)
    return message.startswith(tuple(name + after for name in (given.value, path) for after in (" ", ":", ",")))


def _swapped(line: Line, given: Given, inputs: list[Given]) -> str | None:
    found = content(given.value)
    for other in inputs[:50]:
        others = content(other.value)
        fit_now = found in given.takes and others in other.takes
        if not fit_now and found in other.takes and others in given.takes:
            break
    else:
        return None
    return (
        f"the arguments are in the wrong order: {given.value} is {DESCRIPTIONS[found]} and {other.value} is "
        f"{DESCRIPTIONS[others]}, but `{line.name}` takes {line.usage}\n"
        + line.mended({given.place: [other.value], other.place: [given.value]})
    )


def _after_the_words(line: Line, given: Given) -> str | None:
    """A word where a path belongs, and that path among the words that follow."""
    for other in line.given[:50]:
        if isinstance(other.parameter, click.Argument) and not other.takes and content(other.value) in given.takes:
            advice = line.mended({given.place: [other.value, given.value], other.place: []})
            return f"the arguments are in the wrong order: `{line.name}` takes {line.usage}\n{advice}"
    return None


def _output_swapped(line: Line, given: Given, message: str) -> str | None:
    """An input that does not exist, and an -o that was refused and would do as that input."""
    for output in line.given:
        is_output = output.parameter and output.parameter.name == "output"
        if is_output and _is_about(message, output) and (found := content(output.value)) in given.takes:
            return (
                f"{given.value} does not exist, and {output.value} is {DESCRIPTIONS[found]}. What follows -o is where "
                f"the result goes. {line.mended({given.place: [output.value], output.place: [given.value]})}"
            )
    return None


def _wrong_level(line: Line, given: Given) -> str | None:
    around = artifact_around(given.value)
    if around and (found := content(around)) in given.takes:
        advice = line.mended({given.place: [around]})
        return f"{given.value} is only a part of {around}, which is {DESCRIPTIONS[found]}. Give all of it. {advice}"
    if content(given.value) not in ("folder", "recordings"):
        return None
    wanted = [kind for kind in given.takes if kind in ARTIFACTS]
    inside = [path for path in children(given.value) if os.path.isdir(path) and content(path) in wanted]
    if not inside:
        return None
    return f"{given.value} is one folder too high: it holds {some(inside, 3)}. {line.mended({given.place: inside[:1]})}"


def _one_words_folder(line: Line, given: Given, message: str) -> str | None:
    """A corpus with no subfolders, which may be the folder of one word."""
    if "subfolder" not in message or content(given.value) != "recordings":
        return None
    parent = os.path.normpath(os.path.join(given.value, os.pardir))
    folders = [path for path in children(parent) if os.path.isdir(path)][:20]
    flat = [path for path in folders if content(path) == "recordings" and not any(map(os.path.isdir, children(path)))]
    word = os.path.basename(os.path.abspath(given.value))
    if len(flat) < 2:
        return f'{message}\nIf every clip says "{word}", move this folder into a new one, and give that.'
    advice = line.mended({given.place: [parent]})
    return f'{message}\nIf "{word}" is one of the words, give the folder above it instead. {advice}'


def _wrong_kind(line: Line, given: Given) -> str | None:
    found, name = content(given.value), label(given.parameter).rstrip("2") if given.parameter else ""
    if found not in DESCRIPTIONS or name not in NEEDED:
        return None
    needed, remedy = NEEDED[name]
    remedy = HOW_TO_MAKE.get((found, name), remedy).format(quoted(given.value))
    if name == "MODEL" and len(line.arguments) > 1 and len(line.given) == 1:
        remedy = f"The model comes first: hmmasr {line.name} MODEL {quoted(given.value)}"
    return f"{given.value} is {DESCRIPTIONS[found]}, but {needed} is needed here. {remedy}"
