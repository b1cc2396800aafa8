"""From an endless stream of samples to the commands in it."""
