"""The first blocks of transformers' Whisper encoder, on input that is not padded to 30 s.

BLOCKS FOLDER SPECTROGRAMS CORES OUTPUT
"""

import sys

import numpy as np
import torch
from safetensors import safe_open
from torch.nn.functional import gelu
from transformers import WhisperConfig
from transformers.models.whisper.modeling_whisper import WhisperEncoder

from benchmarks.peers.warm import time_cases


def main(blocks: str, folder: str, inputs: str, cores: str, output: str) -> None:
    config = WhisperConfig.from_pretrained(folder, encoder_layers=int(blocks), attn_implementation="sdpa")
    encoder = WhisperEncoder(config).eval()
    with safe_open(f"{folder}/model.safetensors", "pt") as file:
        encoder.load_state_dict({name: file.get_tensor(f"model.encoder.{name}") for name in encoder.state_dict()})

    @torch.inference_mode()
    def encode(spectrograms: np.ndarray, cores: int) -> np.ndarray:
        torch.set_num_threads(cores)
        hidden = gelu(encoder.conv2(gelu(encoder.conv1(torch.from_numpy(spectrograms).mT)))).mT
        hidden = hidden + encoder.embed_positions.weight[: hidden.shape[1]]
        for layer in encoder.layers:
            hidden = layer(hidden, None)
            hidden = hidden[0] if isinstance(hidden, tuple) else hidden  # as older releases return it
        return hidden.numpy()

    time_cases(encode, inputs, int(cores), output)


if __name__ == "__main__":
    main(*sys.argv[1:])
