"""A wake-word and speech-to-text server for the Wyoming protocol, which Home Assistant speaks."""
