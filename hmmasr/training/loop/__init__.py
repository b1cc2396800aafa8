"""The one training loop: shards of data, a pass over them, and checkpoints between stages."""
