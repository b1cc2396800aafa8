"""How many live wake-word streams `hmmasr serve` keeps up with on this machine. It takes under a minute.

    python -m benchmarks.serve MODEL TALK      TALK is a corpus of speech, such as build/corpora/an4/test.tsv

Clients that send as fast as they can give a first estimate. Then that many send in real time, in a satellite's chunks,
and fewer again until no answer is late. The clients run on the same cores as the server.
"""

import asyncio
import re
import resource
import subprocess
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

import click
import numpy as np
from wyoming.audio import AudioChunk, AudioStart
from wyoming.client import AsyncClient
from wyoming.ping import Ping, Pong
from wyoming.wake import Detect

from hmmasr.audio.resample import resample
from hmmasr.corpus.read import read_corpus
from hmmasr.jobs import cores
from hmmasr.limits import MAX_CLIENTS

RATE = 16_000
CHUNK_SAMPLES = 1024
CHUNK_SECONDS = CHUNK_SAMPLES / RATE
CHUNKS_A_PING = 8  # the server answers in order, so a ping's delay is how far it is behind
SOUND_SECONDS = 120
QUIET_DECIBELS = -60
MOST_DELAY = 0.5  # seconds; with more, the server does not keep up
SHARES = (0.9, 0.7, 0.5)  # of the estimate, tried in turn


def talk(corpus: str) -> np.ndarray:
    """The clips of a corpus end to end."""
    parts = []
    for clip in read_corpus(corpus, labelled=False):
        parts.append(resample(*clip.audio(), RATE))
        if sum(map(len, parts)) >= SOUND_SECONDS * RATE:
            break
    return np.concatenate(parts)


def as_chunks(samples: np.ndarray) -> list[bytes]:
    pcm = (samples.clip(-1, 1) * 32767).astype("<i2")
    return [pcm[at : at + CHUNK_SAMPLES].tobytes() for at in range(0, len(pcm) - CHUNK_SAMPLES, CHUNK_SAMPLES)]


@contextmanager
def server(model: str) -> Iterator[str]:
    """The URI of a server on loopback."""
    command = [sys.executable, "-m", "hmmasr", "serve", model, "--uri", "tcp://127.0.0.1:0"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, encoding="utf-8") as process:
        try:
            for line in process.stderr:
                if found := re.match(r"Serving .* on (tcp://127\.0\.0\.1:\d+)", line):
                    threading.Thread(target=process.stderr.read).start()  # a full pipe would stall the server
                    yield found[1]
                    return
                sys.stderr.write(line)
            sys.exit("The server did not start.")
        finally:
            process.terminate()
            process.wait()


async def stream(uri: str, chunks: list[bytes], place: float, seconds: float, live: bool) -> tuple[float, float]:
    """One client, from a `place` between 0 and 1 in the sound: the seconds of audio sent, and the longest delay."""
    sent, delay, first = 0, 0.0, int(place * len(chunks))
    await asyncio.sleep(live * place * CHUNKS_A_PING * CHUNK_SECONDS)  # real clients are not in step
    async with AsyncClient.from_uri(uri) as client:
        await client.write_event(Detect().event())
        await client.write_event(AudioStart(RATE, 2, 1).event())
        began = time.monotonic()
        while time.monotonic() < began + seconds and not (live and delay > MOST_DELAY):
            for _ in range(CHUNKS_A_PING):
                sent += 1
                if live:
                    await asyncio.sleep(began + sent * CHUNK_SECONDS - time.monotonic())
                await client.write_event(AudioChunk(RATE, 2, 1, chunks[(first + sent) % len(chunks)]).event())
            await client.write_event(Ping().event())
            while not Pong.is_type((await client.read_event()).type):
                pass
            delay = max(delay, time.monotonic() - began - sent * CHUNK_SECONDS)
    return sent * CHUNK_SECONDS, delay


async def together(uri: str, chunks: list[bytes], count: int, seconds: float, live: bool) -> tuple[float, float]:
    """The seconds of audio served a second, and the longest delay of any client."""
    began = time.monotonic()
    results = await asyncio.gather(*(stream(uri, chunks, n / count, seconds, live) for n in range(count)))
    return sum(audio for audio, _ in results) / (time.monotonic() - began), max(delay for _, delay in results)


def measure(uri: str, chunks: list[bytes], seconds: float) -> str:
    """The cells of one row."""
    estimate, _ = asyncio.run(together(uri, chunks, 2 * cores(), seconds / 2, live=False))
    for count in dict.fromkeys(max(1, min(MAX_CLIENTS, int(share * estimate))) for share in SHARES):
        time.sleep(0.2)  # for the server to see that the last clients have left
        _, delay = asyncio.run(together(uri, chunks, count, seconds, live=True))
        if delay <= MOST_DELAY:
            limit = " (the limit on clients)" if count == MAX_CLIENTS else ""
            return f"{count}{limit} | {delay:.2f} s | {estimate:.0f}"
    return f"under {count} | {delay:.2f} s | {estimate:.0f}"


@click.command(help=__doc__)
@click.argument("model")
@click.argument("corpus", metavar="TALK")
@click.option("--seconds", default=5.0, help="The length of each live trial.")
def main(model: str, corpus: str, seconds: float) -> None:
    room = np.random.default_rng(0).normal(0, 10 ** (QUIET_DECIBELS / 20), SOUND_SECONDS * RATE)
    sounds = {"constant talk": talk(corpus), "a quiet room": room}
    with server(model) as uri:
        print("| every stream hears | live streams | longest delay | seconds of audio a second, flat out |")
        print("|---|---|---|---|")
        for name, samples in sounds.items():
            print(f"| {name} | {measure(uri, as_chunks(samples), seconds)} |", flush=True)
    peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss >> (20 if sys.platform == "darwin" else 10)
    print(f"\n{cores()} cores; the server's memory peaked at {peak} MB.")


if __name__ == "__main__":
    main()
