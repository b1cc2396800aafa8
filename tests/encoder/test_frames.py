"""The encoder as a front end."""

import json
from dataclasses import replace

import numpy as np
import pytest

from hmmasr.audio.read import Audio, read_audio
from hmmasr.audio.resample import resample
from hmmasr.encoder import checkpoint, logmel
from hmmasr.encoder.frames import block_shares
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
    transformer = checkpoint.read_transformer(tiny, 3)
    for layer, wanted in zip(transformer.layers(transformer.convolved(ours)), expected, strict=True):
        assert np.linalg.norm(layer.frames - wanted[0].numpy()) < 2e-3 * np.linalg.norm(wanted[0].numpy())


def test_frames_agree_with_transformers_on_a_clip_beside_copies_of_the_silence(tiny, speech):
    """Their blocks get one sequence: the clip, then each frame of silence eight times. A mask says who sees whom."""
    torch, transformers = pytest.importorskip("torch"), pytest.importorskip("transformers")
    functional, front_end = torch.nn.functional, replace(Encoder.load(tiny), endpoints=False)
    encoder = transformers.WhisperModel.from_pretrained(tiny, attn_implementation="eager").encoder.eval()
    samples = speech[:9600] - speech[:9600].mean()
    third_loudest = np.sort(np.sqrt(np.mean(samples.reshape(-1, 320) ** 2, axis=1)))[-3]
    spectrogram = logmel.log_mel(np.pad(samples * 0.12 / third_loudest, 3200), 80)

    def convolved(rows):
        return functional.gelu(encoder.conv2(functional.gelu(encoder.conv1(torch.tensor(rows).T)))).T

    with torch.no_grad():
        clip, silence = convolved(spectrogram), convolved(np.full((40, 80), -0.83, np.float32))[10]
        places, positions = torch.arange(0, 550, 8).repeat(8), encoder.embed_positions.weight
        hidden = torch.cat([clip + positions[:50], silence + positions[places]])[None]
        mask = torch.zeros(hidden.shape[1], hidden.shape[1])
        mask[50:, :50] = -1e9
        mask[:50, 50:][:, places < 150] = -1e9
        blocks = []
        for block in encoder.layers[:3]:
            hidden = block(hidden, mask[None, None])
            hidden = hidden[0] if isinstance(hidden, tuple) else hidden  # as older releases return it
            blocks.append(functional.layer_norm(hidden[0, 10:40], (384,)))
        expected = functional.layer_norm(blocks[1] + blocks[2], (384,)).numpy()
    frames = front_end.compute(Audio(samples, 16000)).frames
    assert np.linalg.norm(frames - expected) < 3e-3 * np.linalg.norm(expected)


def test_only_the_blocks_in_use_are_read(tiny):
    assert len(Encoder.load("tiny").transformer.blocks) == 3
    assert [block_shares(blocks) for blocks in (1, 4, 6)] == [(1,), (0, 1, 1), (0, 0, 0.5, 0.5, 1)]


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
    whole = replace(front_end.transformer, blocks=(replace(block, attention_output=deaf),) * 2)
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
