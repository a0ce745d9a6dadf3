"""A copy of a recording that can be passed on."""

import tempfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from intona.model.errors import IntonaError

_KEPT_TAGS = ("title", "artist")
# AVI times its sound by its own chunks, which a copy does not keep.
_MUXERS = {"aac": "adts", "avi": "matroska", "amrnb": "amr", "amrwb": "amr"}


@contextmanager
def without_private_tags(path: Path) -> Iterator[Path]:
    """A temporary file with the same sound and picture, not encoded again, and only the title and artist.

    A phone also notes the place, the date and its own name, in tags and in tracks of their own. The same
    recording always gives the same bytes.
    """
    import av
    from av.stream import Disposition

    from intona.formats.audio.container import Container

    with closing(Container(path)) as opened, tempfile.TemporaryDirectory() as folder:
        source, copy = opened.source, Path(folder, "copy")
        pictures = [each for each in source.streams.video if Disposition.attached_pic not in each.disposition]
        tags = {key.lower(): value for each in (opened.track, source) for key, value in each.metadata.items()}
        muxer = _MUXERS.get(opened.format, opened.format)
        if muxer == "mov" and tags.get("major_brand", "qt").strip() != "qt":
            muxer = "mp4"
        elif opened.track.codec_context.codec.canonical_name == "mp2" and muxer == "mp3":
            muxer = "mp2"
        options = {"fflags": "+bitexact"}
        if muxer == "mp3" and not opened.track.start_time:
            options["write_xing"] = "0"  # That frame declares a delay, so the copy would sound earlier.
        try:
            with av.open(f"file:{copy}", "w", muxer, container_options=options) as target:
                target.metadata.update({key: tags[key] for key in _KEPT_TAGS if key in tags})
                # The picture stays, because times count from its start.
                streams = [opened.track, *pictures[:1]]
                copies = {each.index: target.add_stream_from_template(each, opaque=True) for each in streams}
                for packet in source.demux(streams):
                    if packet.size:
                        packet.stream = copies[packet.stream.index]
                        target.mux(packet)
        except (av.FFmpegError, ValueError, IndexError):
            raise IntonaError(
                f'"{path}" cannot be copied without its tags. Export it as FLAC or MP3, and give that.'
            ) from None
        yield copy
