"""Whisper's speech encoder in NumPy: its weights, where they come from, and the frames that they give."""
