"""Limits on input, far above real use, and checked before memory is spent. docs/troubleshooting.md lists them."""

MAX_CLIP_SECONDS = 600
MIN_RATE = 4_000
MAX_RATE = 384_000
MAX_CHANNELS = 64
MAX_AUDIO_BYTES = 256 << 20  # of one clip as float32 samples, and of audio that comes through a pipe
MAX_AUDIO_PARTS = 10_000  # recordings joined end to end in one file
MAX_TEXT_BYTES = 128 << 20  # after decompression
MAX_TEXT_LINES = 2_000_000
MAX_COLUMNS = 1_000
MAX_CELLS = 10_000_000  # of one table
MAX_GRAMMAR_DEPTH = 100
MAX_GRAMMAR_ARCS = 200_000
MAX_SWEEP_RUNS = 1_000

# Of `serve`
MAX_CLIENTS = 64
MAX_HEADER_BYTES = 64 << 10  # the line of JSON that begins a message
MAX_MESSAGE_BYTES = 2 << 20  # its data, and its payload: over a minute of usual audio
MAX_TRANSCRIBED_SECONDS = 60  # of one request; a wake-word stream may go on for ever
MAX_IDLE_SECONDS = 60.0  # for a whole message to arrive, or to be taken
