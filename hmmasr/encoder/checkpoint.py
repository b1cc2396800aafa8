"""Reads the encoder out of a Whisper checkpoint, as Hugging Face lays it out: config.json and *.safetensors."""

import json
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np

from hmmasr.encoder.transformer import Block, LayerNorm, Linear, Transformer
from hmmasr.errors import HmmasrError, import_extra

CONFIG = "config.json"
LAYOUT = f"An encoder's folder holds the {CONFIG} and model.safetensors of a Whisper model."


def read_config(folder: Path) -> tuple[int, int]:
    """The numbers of blocks and of attention heads."""
    path = folder / CONFIG
    try:
        config = json.loads(path.read_bytes())
        if config["model_type"] != "whisper":
            raise HmmasrError(f"{folder} holds a model of the type {config['model_type']!r}, not Whisper. {LAYOUT}")
        return int(config["encoder_layers"]), int(config["encoder_attention_heads"])
    except FileNotFoundError as error:
        raise HmmasrError(f"{folder} has no {CONFIG}. {LAYOUT}") from error
    except (ValueError, LookupError, TypeError) as error:
        raise HmmasrError(f"{path} does not describe a Whisper model. {LAYOUT}") from error


def read_transformer(folder: Path, blocks: int) -> Transformer:
    """The convolutions and the first `blocks` blocks. Nothing else is read from the file."""
    safetensors = import_extra("safetensors", "encoder")
    heads = read_config(folder)[1]
    paths = sorted(folder.glob("model*.safetensors"))
    if not paths:
        raise HmmasrError(f"{folder} has no model.safetensors. {LAYOUT}")
    try:
        with ExitStack() as stack:
            files = [stack.enter_context(safetensors.safe_open(path, "numpy")) for path in paths]
            return _Tensors(files).transformer(blocks, heads)
    except KeyError as error:
        raise HmmasrError(f"{paths[0]} lacks the tensor {error}. {LAYOUT}") from error
    except TypeError as error:
        raise HmmasrError(f"{paths[0]}: save these weights as float16 or float32 ({error}).") from error
    except (safetensors.SafetensorError, ValueError) as error:
        raise HmmasrError(f"{paths[0]} is damaged or cut short ({error}). Delete it and fetch it again.") from error


class _Tensors:
    """The encoder's tensors in some open safetensors files, by their names within the encoder."""

    def __init__(self, files: list[Any]) -> None:
        self.places = {
            name.removeprefix("model.").removeprefix("encoder."): (file, name)
            for file in files
            for name in file.keys()  # noqa: SIM118  (not a dict)
            if not name.removeprefix("model.").startswith("decoder.")
        }

    def transformer(self, blocks: int, heads: int) -> Transformer:
        return Transformer(
            self.convolution("conv1"),
            self.convolution("conv2"),
            self.tensor("embed_positions.weight"),
            tuple(self.block(f"layers.{number}") for number in range(blocks)),
            heads,
        )

    def block(self, name: str) -> Block:
        weights = [self.tensor(f"{name}.self_attn.{part}_proj.weight").T for part in "qkv"]
        query_bias, value_bias = (self.tensor(f"{name}.self_attn.{part}_proj.bias") for part in "qv")
        return Block(
            self.norm(f"{name}.self_attn_layer_norm"),
            _linear(np.hstack(weights), np.concatenate([query_bias, np.zeros_like(query_bias), value_bias])),
            self.linear(f"{name}.self_attn.out_proj"),
            self.norm(f"{name}.final_layer_norm"),
            self.linear(f"{name}.fc1"),
            self.linear(f"{name}.fc2"),
        )

    def convolution(self, name: str) -> Linear:
        weights = self.tensor(f"{name}.weight").T  # taps x inputs x outputs
        return _linear(weights.reshape(-1, weights.shape[2]), self.tensor(f"{name}.bias"))

    def linear(self, name: str) -> Linear:
        return _linear(self.tensor(f"{name}.weight").T, self.tensor(f"{name}.bias"))

    def norm(self, name: str) -> LayerNorm:
        return LayerNorm(*(self.tensor(f"{name}.{part}").astype(np.float32) for part in ("weight", "bias")))

    def tensor(self, name: str) -> np.ndarray:
        file, full_name = self.places[name]
        with np.errstate(over="ignore"):
            values = file.get_tensor(full_name).astype(np.float16)
        if not np.isfinite(values).all():
            raise ValueError(f"{full_name} is not finite")
        return values


def _linear(weights: np.ndarray, bias: np.ndarray) -> Linear:
    return Linear(np.ascontiguousarray(weights), bias)
