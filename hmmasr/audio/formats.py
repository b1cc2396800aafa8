"""Tells audio formats apart by their first bytes."""

import re
from typing import NamedTuple


class Format(NamedTuple):
    name: str  # as users know it
    demuxer: str  # ffmpeg's name for it
    magic: bytes  # a regular expression for the first bytes of a file
    signature: bytes | None = None  # a longer one, which chance does not put in the middle of a file


# No playlist is among them, and ffmpeg may use no other, so a file cannot make it open a second file or a URL.
FORMATS = [
    Format("WAV", "wav", rb"(RIFF|RIFX|RF64|BW64)....WAVE", rb"R(IFF|IFX|F64)....WAVE"),
    Format("Wave64", "w64", rb"riff\x2e\x91\xcf\x11", rb"riff\x2e\x91\xcf\x11\xa5\xd6"),
    Format("FLAC", "flac", rb"fLaC[\x00\x80]", rb"fLaC[\x00\x80]\x00\x00\x22"),
    Format("Ogg", "ogg", rb"OggS\x00", rb"OggS\x00\x02\x00{8}"),
    Format("AIFF", "aiff", rb"FORM....AIF[FC]", rb"FORM....AIF[FC]"),
    Format("AU", "au", rb"\.snd\x00", rb"\.snd\x00\x00......\x00\x00\x00.\x00"),
    Format("CAF", "caf", rb"caff\x00", rb"caff\x00\x01\x00\x00desc"),
    Format("NIST SPHERE", "nistsphere", rb"NIST_1A", rb"NIST_1A\n"),
    Format("M4A or MP4", "mov", rb"\x00...(ftyp(?!hei|avif|mif1)|moov|mdat|wide)", rb"\x00\x00\x00.ftyp[\w ]{4}"),
    Format("WebM or Matroska", "matroska", rb"\x1a\x45\xdf\xa3", rb"\x1a\x45\xdf\xa3.{1,8}\x42\x86\x81\x01"),
    Format("WMA", "asf", rb"\x30\x26\xb2\x75", rb"\x30\x26\xb2\x75\x8e\x66\xcf\x11"),
    Format("AMR", "amr", rb"#!AMR", rb"#!AMR(-WB)?\n"),
    Format("WavPack", "wv", rb"wvpk"),
    Format("Monkey's Audio", "ape", rb"MAC .\x0f"),
    Format("True Audio", "tta", rb"TTA1\x01\x00"),
    Format("Shorten", "shn", rb"ajkg[\x01-\x03]"),
    Format("VOC", "voc", rb"Creative Voice"),
    Format("IRCAM", "ircam", rb"\x64\xa3[\x01-\x04]\x00|\x00[\x01-\x04]\xa3\x64"),
    Format("SoX", "sox", rb"\.SoX..\x00\x00|XoS\.\x00\x00"),
    Format("AC-3", "ac3,eac3", rb"\x0b\x77"),
    Format("DTS", "dts", rb"\x7f\xfe\x80\x01"),
    Format("AVI", "avi", rb"RIFF....AVI "),
    Format("FLV", "flv", rb"FLV\x01"),
    Format("RealMedia", "rm", rb"\.RMF\x00"),
    Format("MPEG-PS", "mpeg", rb"\x00\x00\x01\xba"),
    Format("MPEG-TS", "mpegts", rb"(....)?\x47\x40[\x00\x11][\x10-\x1f]\x00"),  # a camera's packets have a time first
    Format("AAC", "aac", rb"\xff[\xf0\xf1\xf8\xf9]"),
    Format("MP3", "mp3", rb"ID3[\x02-\x04]|\xff[\xe2\xe3\xf2-\xf5\xfa-\xfd]"),  # not FF FE, the mark of UTF-16
]


def identify(head: bytes) -> Format | None:
    """The audio format that begins with these bytes."""
    return next((format for format in FORMATS if re.match(format.magic, head, re.DOTALL)), None)


def format_of(head: bytes) -> str | None:
    """The name of the audio format that begins with these bytes."""
    found = identify(head)
    return found.name if found else None
