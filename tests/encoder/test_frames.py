"""The encoder as a front end."""

import json
from dataclasses import replace

import numpy as np
import pytest

from hmmasr.audio.read import Audio, read_audio
from hmmasr.audio.resample import resample
from hmmasr.encoder import checkpoint, logmel
from hmmasr.errors import HmmasrError
from hmmasr.features.encoder import Encoder
from tests.commands import DEMO
from tests.whisper import miniature


@pytest.fixture(scope="module")
def speech():
    return resample(*read_audio(DEMO / "izquierda" / "m1_0.flac"), 16000)


def test_spectrogram_and_every_block_agree_with_transformers(tiny, speech):
    torch, transformers = pytest.importorskip("torch"), pytest.importorskip("transformers")
    samples = np.pad(speech, (0, 32000 - len(speech)))
    extractor = transformers.WhisperFeatureExtractor()
    theirs = extractor(samples, sampling_rate=16000, padding="longest", return_tensors="pt").input_features
    ours = logmel.log_mel(samples, 80)
    np.testing.assert_allclose(ours, theirs[0].T, atol=1e-3)

    encoder = transformers.WhisperModel.from_pretrained(tiny).encoder.eval()
    # It insists on as many frames as it has positions.
    encoder.config.max_source_positions = 100
    encoder.embed_positions = torch.nn.Embedding.from_pretrained(encoder.embed_positions.weight[:100])
    with torch.no_grad():
        expected = encoder(theirs, output_hidden_states=True).hidden_states[1:-1]  # the last is also normalised
    for hidden, wanted in zip(checkpoint.read_transformer(tiny, 3).layers(ours), expected, strict=True):
        assert np.linalg.norm(hidden.T - wanted[0].numpy()) < 2e-3 * np.linalg.norm(wanted[0].numpy())


def test_only_the_blocks_in_use_are_read(tiny):
    assert len(Encoder.load("tiny").transformer.blocks) == 3


def test_frames_have_their_times_and_ignore_the_level(random_weights, speech):
    front_end = replace(Encoder.load(random_weights), endpoints=False)
    loud, quiet = (front_end.compute(Audio(gain * speech, 16000)) for gain in (1, 1e-3))
    assert loud.frames.shape == (-(-len(speech) // 320), 16) and loud.loudness.shape == loud.frames.shape[:1]
    np.testing.assert_allclose(np.diff(front_end.times(loud)), 0.02)
    np.testing.assert_allclose(loud.frames, quiet.frames, atol=1e-3)
    np.testing.assert_allclose(loud.frames.std(axis=1), 1, atol=1e-3)


def test_a_clip_past_the_last_position_is_encoded_in_windows(tmp_path, speech):
    """With no positions or attention to tell windows apart, the frames must be those of the clip in one piece."""
    front_end = replace(Encoder.load(miniature(tmp_path, positions=1000)), endpoints=False, overlap=20)
    (block, *_) = front_end.transformer.blocks
    deaf = replace(block.attention_output, weights=0 * block.attention_output.weights)
    whole = replace(front_end.transformer, blocks=(replace(block, attention_output=deaf),))
    audio = Audio(np.tile(speech[: len(speech) // 320 * 320], 9), 16000)
    one, several = (
        replace(front_end, transformer=replace(whole, positions=np.zeros((positions, 16)))).compute(audio).frames
        for positions in (1000, 190)
    )
    assert len(one) > 2 * 190
    np.testing.assert_allclose(several, one, atol=1e-3)


def test_a_checkpoint_of_the_encoder_alone_gives_the_same_frames(tmp_path, random_weights, speech):
    alone = Encoder.load(miniature(tmp_path, prefix=""))
    audio = Audio(speech, 16000)
    assert np.array_equal(alone.compute(audio).frames, Encoder.load(random_weights).compute(audio).frames)


@pytest.mark.parametrize(
    ("file", "damage", "message"),
    [
        ("model.safetensors", lambda data: data[:-100], "damaged or cut short"),
        ("model.safetensors", None, "has no model.safetensors"),
        ("config.json", None, "has no config.json"),
        ("config.json", lambda data: data[:5], "does not describe a Whisper model"),
        ("config.json", lambda data: data.replace(b"whisper", b"bert"), "'bert', not Whisper"),
        ("config.json", lambda data: json.dumps(json.loads(data) | {"encoder_layers": 9}).encode(), "lacks the tensor"),
    ],
)
def test_a_faulty_folder_is_named(tmp_path, file, damage, message):
    path = miniature(tmp_path) / file
    path.write_bytes(damage(path.read_bytes())) if damage else path.unlink()
    with pytest.raises(HmmasrError, match=message):
        Encoder.load(tmp_path)
