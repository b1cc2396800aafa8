"""The whitening and the codewords of a `Background`."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from hmmasr.decoding.alignment import align
from hmmasr.emissions.cosine import SILENCE
from hmmasr.encoder.background import Background, unit_rows
from hmmasr.features.folder import FeatureFolder
from hmmasr.vq.cluster import cluster
from hmmasr.vq.distances import Distance
from recipes.background.clips import of_corpus, train
from recipes.background.pitch import pitch_direction
from recipes.background.prepare import TALK

# Only this share of the directions is shrunk, which keeps the file small. The others have much the same variance.
DIRECTIONS = 3 / 8
POWER = 1.0  # a direction is scaled by (its variance + the mean variance) to the minus this
SPEECH_CODEWORDS, SILENCE_CODEWORDS = 256, 16
MOST_PAUSES = 4000  # frames from each corpus


class Moments:
    """What the whitening is made from: frames of talk, and how the takes of a word differ in each of `corpora`."""

    def __init__(self, folder: FeatureFolder, corpora: Sequence[str]) -> None:
        clips = [folder.features(entry) for entry in of_corpus(folder, TALK)]
        self.speech = np.concatenate([clip.frames[clip.loud] for clip in clips])
        pauses = np.concatenate([clip.frames[~clip.loud] for clip in clips])
        first = whitened_by(np.cov(self.speech.T), self.speech, pauses)  # good enough to align words with states
        self.pitch = pitch_direction(folder)
        self.within = {corpus: within_states(folder, corpus, first) for corpus in corpora}

    def background(self, without: str = "") -> Background:
        """Statistics with no weights yet, from all corpora but one."""
        covariances, pauses = zip(*(each for name, each in self.within.items() if name != without), strict=True)
        return replace(whitened_by(np.mean(covariances, axis=0), self.speech, np.concatenate(pauses)), pitch=self.pitch)


def within_states(folder: FeatureFolder, corpus: str, background: Background) -> tuple[np.ndarray, np.ndarray]:
    """The covariance of a corpus's frames about the means of their states, and some of its frames of silence."""
    entries = of_corpus(folder, corpus)
    model, clips = train(folder, entries, background), [folder.load(entry) for entry in entries]
    paths = [align(model, frames, (entry.text,)).states for entry, frames in zip(entries, clips, strict=True)]
    frames, states = np.concatenate(clips), np.concatenate(paths)
    silent = model.emission.roles[states] == SILENCE
    used, state, counts = np.unique(states[~silent], return_inverse=True, return_counts=True)
    sums = np.zeros((len(used), frames.shape[1]), np.float32)
    np.add.at(sums, state, frames[~silent])
    residuals = frames[~silent] - (sums / counts[:, None].astype(np.float32))[state]
    pauses = np.random.default_rng(0).permutation(frames[silent])[:MOST_PAUSES]
    return residuals.T @ residuals / (len(residuals) - len(used)), pauses


def whitened_by(covariance: np.ndarray, speech: np.ndarray, pauses: np.ndarray) -> Background:
    """`covariance` is dimensions x dimensions; `speech` and `pauses` are frames x dimensions."""
    variances, directions = (part[..., ::-1] for part in np.linalg.eigh(covariance))
    kept, gains = round(DIRECTIONS * len(variances)), (variances + variances.mean()) ** -POWER
    mean, scale = speech.mean(axis=0), np.ones(len(variances), np.float32)
    directions, gains = directions[:, :kept].astype(np.float16), (gains[:kept] / gains[kept:].mean()).astype(np.float32)
    background = Background(mean, scale, directions, gains, speech[:1], pauses[:1], {})

    def codewords(frames: np.ndarray, size: int) -> np.ndarray:
        whitened = background.whiten(background.centre(np.random.default_rng(0).permutation(frames)))
        found = unit_rows(cluster(whitened, size, "kmeans", Distance("cosine")).codewords)
        return np.round(127 * found / abs(found).max(axis=1, keepdims=True)).astype(np.int8)

    return replace(background, speech=codewords(speech, SPEECH_CODEWORDS), silence=codewords(pauses, SILENCE_CODEWORDS))
