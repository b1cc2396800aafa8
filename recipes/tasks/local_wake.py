"""The peer local-wake on one run: each test clip gets the word of the nearest training clip.

It prints hypotheses as `hmmasr recognize` does. Any Python that has local-wake can run it.
"""

import csv
import sys

import librosa
import numpy as np
from lwake.features import dtw_cosine_normalized_distance, extract_embedding_features

RATE = 16000
PADDING = RATE // 2  # samples on either side, since one of its frames spans 0.76 s


def embedded(manifest: str) -> list[tuple[dict[str, str], np.ndarray]]:
    with open(manifest, encoding="utf-8", newline="") as file:
        rows = list(csv.DictReader(file, delimiter="\t"))
    return [(row, extract_embedding_features(y=np.pad(librosa.load(row["path"], sr=RATE)[0], PADDING))) for row in rows]


if __name__ == "__main__":
    templates = embedded(sys.argv[1])
    print("id\ttext\tconfidence")
    for row, frames in embedded(sys.argv[2]):
        distance, text = min((dtw_cosine_normalized_distance(frames, other), one["text"]) for one, other in templates)
        print(f"{row['path']}\t{text}\t{1 - distance:.4f}")
