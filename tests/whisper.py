"""A miniature Whisper checkpoint with random weights, for tests that need an encoder but no download."""

import json

import numpy as np
from safetensors.numpy import save_file

BANDS = 80


def miniature(folder, width=16, blocks=2, heads=2, positions=300, prefix="model.encoder."):
    """Write config.json and model.safetensors into `folder`, as Hugging Face lays them out."""
    random = np.random.default_rng(0)
    shapes = {"conv1": (width, BANDS, 3), "conv2": (width, width, 3)}
    for block in range(blocks):
        shapes |= {f"layers.{block}.self_attn.{part}_proj": (width, width) for part in ("q", "k", "v", "out")}
        shapes |= {f"layers.{block}.{name}_layer_norm": (width,) for name in ("self_attn", "final")}
        shapes |= {f"layers.{block}.fc1": (2 * width, width), f"layers.{block}.fc2": (width, 2 * width)}
    tensors = {"embed_positions.weight": random.normal(0, 0.01, (positions, width))}
    for name, shape in shapes.items():
        tensors[f"{name}.weight"] = random.normal(len(shape) == 1, 0.1 if len(shape) == 1 else 1, shape)
        tensors[f"{name}.weight"] /= np.sqrt(np.prod(shape[1:]))
        if not name.endswith("k_proj"):
            tensors[f"{name}.bias"] = random.normal(0, 0.05, shape[0])
    folder.mkdir(parents=True, exist_ok=True)
    save_file(
        {prefix + name: array.astype(np.float32) for name, array in tensors.items()}, folder / "model.safetensors"
    )
    config = {"model_type": "whisper", "encoder_layers": blocks, "encoder_attention_heads": heads}
    (folder / "config.json").write_text(json.dumps(config))
    return folder
