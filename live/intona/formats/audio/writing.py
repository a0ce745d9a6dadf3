"""Samples as an audio file."""

import io
from typing import cast

import av

from intona.model.units import Samples

SAMPLE_RATE = 48_000
"""The one rate that all the codecs take."""

_CONTAINERS_AND_CODECS = {
    "mp3": ("mp3", "libmp3lame"),
    "m4a": ("ipod", "aac"),
    "ogg": ("ogg", "libopus"),
    "opus": ("opus", "libopus"),
    "flac": ("flac", "flac"),
    "wav": ("wav", "pcm_s16le"),
}
_BITS_PER_S = 96_000
_BLOCK = 1 << 16


def audio_bytes(samples: Samples, format: str, tags: dict[str, str]) -> bytes:
    """From mono samples at `SAMPLE_RATE`."""
    container_name, codec = _CONTAINERS_AND_CODECS[format]
    file = io.BytesIO()
    # Bit-exact, so that the same piece gives the same bytes.
    with av.open(file, "w", container_name, options={"fflags": "+bitexact"}) as container:
        container.metadata.update(
            {name: text.encode(errors="replace").decode() for name, text in tags.items()}
        )
        stream = cast(av.AudioStream, container.add_stream(codec, rate=SAMPLE_RATE, layout="mono"))
        stream.codec_context.bit_rate = _BITS_PER_S
        for start in range(0, len(samples), _BLOCK):
            frame = av.AudioFrame.from_ndarray(samples[None, start : start + _BLOCK], "flt", "mono")
            frame.sample_rate, frame.pts = SAMPLE_RATE, start
            container.mux(stream.encode(frame))
        container.mux(stream.encode(None))
    return file.getvalue()
