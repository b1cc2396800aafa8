"""Acoustic models: frames in, a frames x states table of log-likelihoods out. Start at `protocol.py`."""
