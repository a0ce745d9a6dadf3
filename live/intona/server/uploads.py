"""Copies of the files that were dropped on the page."""

import asyncio
import hashlib
import os
import re
import shutil
import tempfile
import time
from pathlib import Path

from aiohttp import web

from intona.files.reading import MEGABYTE, user_folder
from intona.model.errors import IntonaError

MAX_UPLOAD_BYTES = 4096 * MEGABYTE
KEPT_S = 30 * 24 * 3600
_LONGEST_NAME_BYTES = 150


def uploads_folder() -> Path:
    return user_folder() / "uploads"


def without_upload_folders(message: str) -> str:
    """The user knows a dropped file only by its name."""
    return re.sub(re.escape(str(uploads_folder())) + r"[/\\][0-9a-f]{16}[/\\]", "", message)


async def keep_upload(request: web.Request) -> Path:
    """Kept under a hash of its bytes, so that the same file has the same place in every run."""
    name = safe_name(request.query.get("name", ""))
    limit = await asyncio.to_thread(_limit_bytes, name)
    if request.content_length is None or request.content_length > limit:
        raise IntonaError(
            f'"{name}" is larger than {limit // MEGABYTE} MB, the limit for a file of its kind. '
            "Check that it is the right file."
        )
    uploads, digest = uploads_folder(), hashlib.sha256()
    uploads.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=uploads, prefix=".") as folder:
        draft = Path(folder, name)
        with draft.open("wb") as file:
            async for block in request.content.iter_chunked(MEGABYTE):
                digest.update(block)
                await asyncio.to_thread(file.write, block)
                if file.tell() > limit:  # it was sent compressed
                    raise IntonaError(f'"{name}" is larger than it claims. Check that it is the right file.')
        path = uploads / digest.hexdigest()[:16] / name
        path.parent.mkdir(exist_ok=True)
        os.utime(path.parent)
        if not path.exists():
            draft.replace(path)
    return path


def forget_old_uploads() -> None:
    """Those that the editor's drafts play stay for as long as the drafts do."""
    old = [each for each in uploads_folder().glob("*") if time.time() - each.stat().st_mtime > KEPT_S]
    if old:
        from intona.apps.editor.draft import drafts

        needed = {Path(each.source.audio).parent.name for each in drafts() if each.source.audio}
        for folder in old:
            if folder.name not in needed:
                shutil.rmtree(folder, ignore_errors=True)


def _limit_bytes(name: str) -> int:
    """That of the reader which the name calls for."""
    from intona.files.text import MAX_LYRICS_BYTES
    from intona.formats import reading
    from intona.formats.midi import sequence
    from intona.formats.musicxml import document
    from intona.formats.table import reading as table

    limits = {
        reading.MIDI_SUFFIXES: sequence.MAX_BYTES,
        reading.MUSICXML_SUFFIXES: document.MAX_BYTES,
        (*reading.TABLE_SUFFIXES, ".txt"): table.MAX_BYTES,
        (".lrc", ".srt", ".vtt", ".cho", ".chordpro"): MAX_LYRICS_BYTES,
    }
    return next((limit for ends, limit in limits.items() if name.lower().endswith(ends)), MAX_UPLOAD_BYTES)


def safe_name(name: str) -> str:
    """One that every system takes, and that stays in its folder."""
    path = Path(re.sub(r'[\x00-\x1f\ud800-\udfff/\\:*?"<>|]', "_", name).strip(". ") or "file")
    stem = path.stem.encode()[:_LONGEST_NAME_BYTES].decode(errors="ignore")
    is_device = re.fullmatch(r"con|prn|aux|nul|(com|lpt)\d", stem.partition(".")[0], re.IGNORECASE)
    return "_" * bool(is_device) + stem + path.suffix[:16]
