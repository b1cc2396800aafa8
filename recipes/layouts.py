"""How each public corpus is laid out, and how it is split.

Each function takes a copy of the original, puts its audio into a folder, and returns the rows of each manifest.
Settings are chosen on `train`, and figures are reported on `test`.
"""

import csv
import hashlib
import os
import re
import shutil
from pathlib import Path

import soundfile

from hmmasr.corpus.clip import UNKNOWN
from hmmasr.corpus.read import read_corpus
from hmmasr.errors import HmmasrError
from hmmasr.textfile import read_lines
from recipes.support import Row

DIGITS = ("zero", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine")
NOISES = ("doing_the_dishes", "dude_miaowing", "exercise_bike", "pink_noise", "running_tap")
NOISE_SECONDS = 30
MANDARIN = (
    *("数字", "语音", "语言", "识别", "中国", "总工", "北京", "背景", "上海", "商行", "复旦", "饭店"),
    *("Speech", "Speaker", "Signal", "Process", "Print", "Open", "Close", "Project"),
)
MANDARIN_TEST_SPEAKERS = 17

Splits = dict[str, list[Row]]


def fsdd(source: Path, folder: Path) -> Splits:
    """Takes 0 to 4 are the official test set."""
    splits: Splits = {"train": [], "test": [], "all": []}
    for file in sorted(source.glob("recordings/[0-9]_*_*[0-9].wav")):
        digit, speaker, take = file.stem.split("_")
        path = keep(file, folder, f"recordings/{file.name}")
        for split in ("all", "test" if int(take) < 5 else "train"):
            splits[split].append((path, DIGITS[int(digit)], speaker))
    return splits


def commands(source: Path, folder: Path) -> Splits:
    """Each speaker's first take. A hash of the speaker's id puts a quarter of them in the test set."""
    splits: Splits = {"train": [], "test": []}
    for file in sorted(source.glob("recipe/audio/*/[!.]*_nohash_0.wav")):
        word, speaker = file.parent.name, file.name.partition("_")[0]
        split = "train" if int(hashlib.sha1(speaker.encode()).hexdigest(), 16) % 4 else "test"
        splits[split].append((recode(file, folder, f"audio/{word}/{file.stem}.flac"), word, speaker))
    return splits


def an4(source: Path, folder: Path) -> Splits:
    splits: Splits = {"train": [], "test": []}
    for split, rows in splits.items():
        transcription = source / f"etc/an4_{split}.transcription"
        lines = (line.rstrip(")").rpartition("(") for _, line in read_lines(transcription, "transcription"))
        texts = {name: " ".join(re.sub("</?s>", "", text).split()) for text, _, name in lines}
        for _, line in read_lines(source / f"etc/an4_{split}.fileids", "list of files"):
            speaker, name = Path(line).parent.name, Path(line).name
            if name not in texts:
                raise HmmasrError(f"{transcription} has no line for {name}. Use a complete copy of AN4.")
            path = recode(source / f"wav/{line}.wav", folder, f"audio/{speaker}/{name}.flac")
            rows.append((path, texts[name], speaker))
    for name in ("LICENSE", "etc/an4.dic", "etc/an4.filler", "etc/an4.phone", "etc/an4.lm"):
        shutil.copyfile(source / name, folder / Path(name).name)
    return splits


def mandarin(source: Path, folder: Path) -> Splits:
    """The first 17 speakers are the test set."""
    splits: Splits = {"train": [], "test": []}
    for number, speaker in enumerate(sorted(source.glob("speech_data/[0-9]*"))):
        for file in sorted(speaker.glob("*-[0-9][0-9]-[0-9][0-9].wav")):
            word = MANDARIN[int(file.stem.split("-")[1])]
            row = (keep(file, folder, f"audio/{speaker.name}/{file.name}"), word, speaker.name)
            splits["test" if number < MANDARIN_TEST_SPEAKERS else "train"].append(row)
    return splits


def wake(source: Path, folder: Path) -> Splits:
    """The second half of each word's files is the test set. The speakers are not known."""
    splits: Splits = {"train": [], "test": []}
    for word in sorted(path for path in source.glob("audio/*") if path.is_dir()):
        files = sorted(word.glob("[!.]*"))
        for number, file in enumerate(files):
            row = (keep(file, folder, f"audio/{word.name}/{file.name}"), word.name, "")
            splits["train" if number < len(files) // 2 else "test"].append(row)
    return splits


def talk(source: Path, folder: Path) -> Splits:
    """The corpus's own split. Its wav.scp files hold paths from the top of the corpus."""
    splits: Splits = {"train": [], "test": []}
    for split, rows in splits.items():
        paths, texts, speakers = (
            dict(line.split(maxsplit=1) for _, line in read_lines(source / split / name, "table"))
            for name in ("wav.scp", "text", "utt2spk")
        )
        rows += [
            (keep(source / path, folder, f"audio/{id}.wav"), texts[id], speakers[id]) for id, path in paths.items()
        ]
    return splits


def sounds(source: Path, folder: Path) -> Splits:
    """All for testing. The kind of sound stands in the speaker's place."""
    files = sorted(source.glob("[0-9]* - */*.ogg"))
    kinds = (file.parent.name.partition(" - ")[2] for file in files)
    return {
        "test": [
            (keep(file, folder, f"audio/{file.name}"), UNKNOWN, kind) for file, kind in zip(files, kinds, strict=True)
        ]
    }


def many(source: Path, folder: Path) -> Splits:
    """One take of each word by each speaker who says it. Every second word, alphabetically, is in the test set."""
    source /= "SLaM_DeepSpeech/temp/EnglishCCC_v1.2"
    with open(source / "confusionCorpus_v1.2.csv", encoding="utf-8", newline="") as table:
        takes = {(row["Target"], row["Speaker"]): row["ID"] for row in csv.DictReader(table)}
    tested = set(sorted({word for word, _ in takes})[::2])
    splits: Splits = {"train": [], "test": []}
    for (word, speaker), id in sorted(takes.items()):
        path = recode(source / f"confusionWavs/T_{id}.wav", folder, f"audio/{id}.flac")
        splits["test" if word in tested else "train"].append((path, word, speaker))
    return splits


def noise(source: Path, folder: Path) -> Splits:
    for name in NOISES:
        file = next(source.glob(f"{name}.*"), None)
        if file is None:
            raise HmmasrError(f"{source} has no {name}.wav. Give the _background_noise_ folder of Speech Commands.")
        recode(file, folder, f"{name}.flac", NOISE_SECONDS)
    return {}


def prepared(source: Path, folder: Path) -> Splits:
    """A folder that has its manifests already. Its audio stays where it is."""
    for file in [*source.glob("an4.*"), *source.glob("LICENSE")]:
        shutil.copyfile(file, folder / file.name)
    manifests = (source / f"{split}.tsv" for split in ("train", "test", "all"))
    return {
        manifest.stem: [(clip.path, clip.text, clip.speaker) for clip in read_corpus(manifest)]
        for manifest in manifests
        if manifest.stem == "test" or manifest.exists()
    }


LAYOUTS = {layout.__name__: layout for layout in (fsdd, commands, an4, noise, mandarin, wake, talk, sounds, many)}


def keep(file: Path, folder: Path, name: str) -> str:
    """Put a file into `folder` as it is: by a hard link, which takes no room, or else as a copy."""
    (folder / name).parent.mkdir(parents=True, exist_ok=True)
    try:
        os.link(file, folder / name)
    except OSError:
        shutil.copyfile(file, folder / name)
    return name


def recode(file: Path, folder: Path, name: str, seconds: int | None = None) -> str:
    """Store the first channel of 16-bit audio as FLAC, without loss."""
    try:
        samples, rate = soundfile.read(file, dtype="int16", always_2d=True)
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        soundfile.write(folder / name, samples[: seconds and seconds * rate, 0], rate)
    except soundfile.SoundFileError as error:
        raise HmmasrError(f"cannot convert {file}: {error} Use a complete copy of the corpus.") from error
    return name
