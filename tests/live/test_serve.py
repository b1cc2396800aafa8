"""`serve`, on loopback, through the wyoming package's own client. The speech is synthetic."""

import asyncio
import json
import os
import re
import signal
import socket
import subprocess
import sys
import threading
import tracemalloc
from contextlib import contextmanager, suppress
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import soundfile
from wyoming.asr import Transcribe, Transcript
from wyoming.audio import AudioChunk, AudioStart, AudioStop
from wyoming.client import AsyncClient
from wyoming.event import Event, read_event
from wyoming.info import Describe, Info
from wyoming.ping import Ping
from wyoming.wake import Detect

import hmmasr
from hmmasr import limits
from hmmasr.serving.address import format_uri, is_local, listening_socket
from hmmasr.serving.pcm import Decoder, Format
from hmmasr.serving.server import Server
from hmmasr.serving.service import Service
from hmmasr.serving.session import Log
from tests import commands
from tests.manual import ROOT

WAKE = "adelante"
LOOPBACK = ("127.0.0.1", 0)
posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals and sockets")


@contextmanager
def serving(service):
    warnings = []
    with listening_socket(LOOPBACK) as listening:
        server, address = Server(listening, service, Log(lambda _: None, warnings.append)), listening.getsockname()
        thread = threading.Thread(target=server.run)
        thread.start()
        try:
            yield SimpleNamespace(address=address, uri=format_uri(address), warnings=warnings, service=service)
        finally:
            server.stop()
            thread.join()


@pytest.fixture(scope="module")
def service(model):
    return Service(hmmasr.load(model), "demo", [WAKE])


@pytest.fixture
def server(service):
    with serving(service) as running:
        yield running


def stream(samples, rate=16000, chunk_bytes=2048, stop=True):
    """The events of one stream of 16-bit samples."""
    pcm, form = (samples * 32767).astype("<i2").tobytes(), (rate, 2, samples[0].size)
    chunks = [AudioChunk(*form, pcm[at : at + chunk_bytes]) for at in range(0, len(pcm), chunk_bytes)]
    return [AudioStart(*form), *chunks, *[AudioStop()] * stop]


async def exchange(client, *events):
    """Every answer to these events: a ping comes back after the last of them."""
    for event in (*events, Ping("end")):
        await client.write_event(event if isinstance(event, Event) else event.event())
    answers = []
    while (answer := await asyncio.wait_for(client.read_event(), commands.PATIENCE)) and answer.type != "pong":
        answers.append(answer)
    return answers


def ask(uri, *events):
    async def converse():
        async with AsyncClient.from_uri(uri) as client:
            return await exchange(client, *events)

    return asyncio.run(converse())


def gist(answers):
    return [(answer.type, answer.data.get("name", answer.data.get("text"))) for answer in answers]


def refusal(server, data):
    """Why the server drops a client that sends these bytes."""
    with socket.create_connection(server.address, commands.PATIENCE) as client, client.makefile("rb") as file:
        client.sendall(data)
        answer = read_event(file)
        assert answer.type == "error" and file.read() == b""
        return answer.data["text"]


def test_info_holds_what_home_assistant_needs(server, model):
    info = Info.from_event(*ask(server.uri, Describe()))
    (asr,), (wake,) = info.asr, info.wake
    assert asr.installed and asr.models[0].installed and wake.installed and info.satellite is None
    assert {"en", "es", "zh", "eu", "sw", "gsw"} <= set(asr.models[0].languages)
    assert [(word.name, word.phrase, word.description) for word in wake.models] == [(WAKE, WAKE, WAKE)]
    loaded = hmmasr.load(model)
    assert [word.name for word in Service(loaded, "demo").info.wake[0].models] == loaded.words


@pytest.mark.parametrize(
    ("said", "text"),
    [
        (["derecha"], "derecha"),
        (["izquierda", 0.7, "derecha"], "izquierda derecha"),
        ([WAKE, 0.7, "derecha"], "derecha"),
        ([WAKE], WAKE),
        ([1], ""),
    ],
)
def test_transcripts(server, speak, said, text):
    (answer,) = ask(server.uri, Transcribe(language="es"), *stream(speak(0.5, *said, 0.5)[0]))
    assert Transcript.from_event(answer).text == text


def test_no_audio_and_silence_get_an_answer(server):
    for audio in ([AudioStop()], stream(np.zeros(8000))):
        assert gist(ask(server.uri, Transcribe(), *audio, Detect(), *audio)) == [
            ("transcript", ""),
            ("not-detected", None),
        ]


def test_real_speech_that_is_none_of_the_words_gets_an_empty_transcript(server, corpora):
    sentences = commands.table((corpora / "an4" / "test.tsv").read_text())[::26]
    for row in sentences:
        samples, rate = soundfile.read(corpora / "an4" / row["path"])
        assert gist(ask(server.uri, Transcribe(), *stream(samples, rate))) == [("transcript", "")], row["text"]


def test_any_rate_channels_and_size_of_chunk(server, speak):
    samples = speak(0.5, "derecha", 0.5, rate=44100)[0]
    events = stream(np.c_[0 * samples, samples], 44100, chunk_bytes=1001)
    assert gist(ask(server.uri, Transcribe(), *events)) == [("transcript", "derecha")]


@pytest.mark.parametrize(("width", "subtype"), [(1, "PCM_U8"), (2, "PCM_16"), (3, "PCM_24"), (4, "PCM_32")])
def test_samples_of_each_width_are_those_that_libsndfile_reads(width, subtype, tmp_path):
    data = np.random.default_rng(0).bytes(100 * 2 * width)
    (tmp_path / "sound.raw").write_bytes(data)
    expected, _ = soundfile.read(tmp_path / "sound.raw", channels=2, samplerate=8000, subtype=subtype, endian="LITTLE")
    decode = Decoder(Format(8000, width, 2))
    decoded = np.concatenate([decode(data[at : at + 7]) for at in range(0, len(data), 7)])
    np.testing.assert_allclose(decoded, expected, atol=1e-7)


def test_a_wake_word_is_reported_while_the_stream_goes_on(server, speak):
    """A satellite never sends audio-stop: it asks again on the same connection."""
    samples, spans = speak(0.5, "derecha", 0.7, WAKE, 1.5)
    answers = ask(server.uri, *2 * [Detect(names=[WAKE]), *stream(samples, stop=False)])
    assert gist(answers) == 2 * [("detection", WAKE)]
    assert [answer.data["timestamp"] for answer in answers] == 2 * [pytest.approx(1000 * spans[1][1], abs=200)]


@pytest.mark.parametrize(
    ("request_", "said", "found"),
    [
        ([Detect()], WAKE, True),
        ([], WAKE, True),
        ([Detect(names=["ok_nabu", WAKE.upper()])], WAKE, True),
        ([Detect(names=["ok_nabu"])], WAKE, False),
        ([Detect()], "derecha", False),
        ([Event("an-event-of-the-future", {"a": 1}, b"b"), Detect()], WAKE, True),
    ],
)
def test_the_names_in_detect_and_not_detected(server, speak, request_, said, found):
    answers = ask(server.uri, *request_, *stream(speak(0.5, said, 0.5)[0]))
    assert gist(answers) == [("detection", WAKE) if found else ("not-detected", None)]
    assert any("'ok nabu'" in warning for warning in server.warnings) == ("ok_nabu" in repr(request_))


def test_clients_whose_chunks_alternate_keep_their_own_state(server, speak):
    requests = {"derecha": Transcribe(), "izquierda": Transcribe(), WAKE: Detect()}

    async def converse(word):
        async with AsyncClient.from_uri(server.uri) as client:
            events = [requests[word], *stream(speak(0.5, word, 0.5)[0])]
            return [answer for event in events for answer in await exchange(client, event)]

    async def together():
        return await asyncio.gather(*map(converse, requests))

    answers = [gist(one) for one in asyncio.run(together())]
    assert answers == [[("transcript", "derecha")], [("transcript", "izquierda")], [("detection", WAKE)]]


def test_a_slow_recognition_holds_up_nobody_else(server, speak, monkeypatch):
    entered, released = threading.Event(), threading.Event()

    def stuck(samples):
        entered.set()
        released.wait(commands.PATIENCE)
        return []

    monkeypatch.setattr(server.service, "spotter", lambda *_: SimpleNamespace(feed=stuck))
    slow = threading.Thread(target=ask, args=(server.uri, Detect(), *stream(np.zeros(160), stop=False)))
    slow.start()
    assert entered.wait(commands.PATIENCE)
    answers = ask(server.uri, Transcribe(), *stream(speak(0.5, "derecha", 0.5)[0]))
    assert gist(answers) == [("transcript", "derecha")] and slow.is_alive()
    released.set()
    slow.join()


def line(**header):
    return json.dumps(header).encode() + b"\n"


FORMAT = {"rate": 16000, "width": 2, "channels": 1}
NONSENSE = {
    "a browser": (b"GET / HTTP/1.1\r\n\r\n", "not a Wyoming message"),
    "binary": (bytes(range(255, -1, -1)), "not a Wyoming message"),
    "a list": (b"[1]\n", "not a Wyoming message"),
    "nested": (b"[" * 50_000 + b"\n", "not a Wyoming message"),
    "no type": (line(data={}), "not a Wyoming message"),
    "data of another type": (line(type="detect", data=[1]), "not a Wyoming message"),
    "a length in words": (line(type="ping", payload_length="many"), "not a Wyoming message"),
    "a line without end": (b"x" * 200_000, "64 KiB"),
    "a huge payload": (line(type="audio-chunk", data=FORMAT, payload_length=10**12), "2 MiB"),
    "huge data": (line(type="ping", data_length=10**12), "2 MiB"),
    "no format": (line(type="audio-chunk"), "rate"),
    "no width": (line(type="audio-start", data=FORMAT | {"width": 0}), "width"),
    "a huge rate": (line(type="audio-chunk", data=FORMAT | {"rate": 10**9}), "rate"),
    "two formats": (b"".join(line(type="audio-chunk", data=FORMAT | {"width": w}) for w in (2, 4)), "format changed"),
    "names that are no list": (line(type="detect", data={"names": 3}), "list of texts"),
}


@pytest.mark.parametrize("kind", NONSENSE)
def test_a_client_that_sends_nonsense_is_dropped_and_the_others_go_on(server, kind):
    data, cause = NONSENSE[kind]
    with socket.create_connection(server.address, commands.PATIENCE) as other, other.makefile("rb") as file:
        assert cause in refusal(server, data) and cause in server.warnings[0]
        other.sendall(line(type="describe"))
        assert read_event(file).type == "info"


def test_a_claimed_payload_costs_no_memory_even_when_it_comes(server):
    data = line(type="audio-chunk", data=FORMAT, payload_length=20 << 20) + bytes(20 << 20)
    tracemalloc.start()
    try:
        with socket.create_connection(server.address, commands.PATIENCE) as client, suppress(ConnectionError):
            client.sendall(data)
            client.recv(1)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 1 << 20 and "2 MiB" in server.warnings[0]


def test_only_a_transcript_has_a_limit_on_its_audio(server, monkeypatch):
    monkeypatch.setattr(limits, "MAX_TRANSCRIBED_SECONDS", 1)
    assert gist(ask(server.uri, Detect(), *stream(np.zeros(32000)))) == [("not-detected", None)]
    chunk = line(type="audio-chunk", data=FORMAT, payload_length=20000) + bytes(20000)
    assert "limit of 1 s" in refusal(server, line(type="transcribe") + 2 * chunk)


@pytest.mark.parametrize("data", [b"", b'{"type": ', line(type="audio-chunk", payload_length=9) + b"half"])
def test_an_idle_client_is_dropped(server, monkeypatch, data):
    monkeypatch.setattr(limits, "MAX_IDLE_SECONDS", 0.05)
    assert "idle" in refusal(server, data)


def test_a_client_too_many_is_refused_until_another_vanishes(server, monkeypatch):
    monkeypatch.setattr(limits, "MAX_CLIENTS", 1)
    with socket.create_connection(server.address, commands.PATIENCE) as first:
        first.sendall(line(type="audio-chunk", payload_length=9) + b"half")
        assert "limit of 1 clients" in refusal(server, b"")
        first.shutdown(socket.SHUT_WR)
        assert first.recv(1) == b""
    assert ask(server.uri, Describe())[0].type == "info"


@posix
@pytest.mark.parametrize(("number", "status"), [(signal.SIGTERM, 0), (signal.SIGINT, 130)])
def test_the_command_serves_until_a_signal_ends_it_cleanly(start, model, speak, number, status):
    process = start("serve", model, "--uri", "tcp://127.0.0.1:0", "--wake", WAKE)
    port = int(re.match(r"Serving .* on tcp://127.0.0.1:(\d+)\.", process.stderr.readline().decode())[1])
    with socket.create_connection(("127.0.0.1", port), commands.PATIENCE) as waiting:
        answers = ask(f"tcp://127.0.0.1:{port}", Transcribe(), *stream(speak(0.5, "derecha", 0.5)[0]))
        assert gist(answers) == [("transcript", "derecha")]
        process.send_signal(number)
        assert waiting.recv(1) == b""
    stdout, stderr = process.communicate()
    assert (process.returncode, stdout) == (status, b"")
    assert re.fullmatch(r'127.0.0.1:\d+: transcript "derecha"\n', stderr.decode())


@posix
def test_a_unix_socket_replaces_a_dead_one_but_no_live_one_and_no_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    dead, notes = Path("dead"), commands.write(Path("notes"), "mine")
    socket.create_server(str(dead), family=socket.AF_UNIX).close()
    with listening_socket(dead):
        for taken in (dead, notes):
            with pytest.raises(hmmasr.HmmasrError, match="in use"), listening_socket(taken):
                pass
    assert os.listdir() == ["notes"] and notes.read_text() == "mine"


def test_the_default_is_loopback_and_another_address_gets_a_warning(run, model, monkeypatch):
    assert "tcp://127.0.0.1:10400" in run("serve", "--help").stdout
    assert is_local(("127.0.0.1", 1)) and is_local(("::1", 1)) and is_local("a/path")
    assert not is_local(("0.0.0.0", 1)) and not is_local(("192.168.1.2", 1))
    monkeypatch.setattr(Server, "run", lambda _: None)
    assert "Warning" not in run("serve", model, "--uri", "tcp://127.0.0.1:0").stderr
    monkeypatch.setattr("hmmasr.cli.serve.is_local", lambda _: False)  # so that the test opens no other address
    assert "no authentication" in run("serve", model, "--uri", "tcp://127.0.0.1:0", "--quiet").stderr


def test_mistakes_at_the_start(run, model, server):
    for uri in ("10400", "tcp://127.0.0.1", "tcp://127.0.0.1:99999", "http://127.0.0.1:80", "unix://"):
        assert "tcp://HOST:PORT" in run("serve", model, "--uri", uri, status=2).stderr
    assert "in use" in commands.failure(run("serve", model, "--uri", server.uri, status=1))
    assert "'computer'" in commands.failure(run("serve", model, "--wake", "computer", status=1))
    missing = commands.finish(commands.start("serve", model, first="sys.modules['wyoming'] = None"))
    assert missing.returncode == 1 and "[serve]" in commands.failure(missing)


@posix
def test_the_benchmark_runs(model):
    command = [sys.executable, "-m", "benchmarks.serve", model, commands.DEMO / WAKE, "--seconds", "0.1"]
    printed = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=True).stdout
    assert len(re.findall(r"^\| (constant talk|a quiet room) \| (under )?\d+", printed, re.MULTILINE)) == 2
