"""Where the speech model comes from: a folder, or a download from the Hugging Face hub that is kept."""

import hashlib
import os
import re
from collections.abc import Callable
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING

from intona.model.errors import IntonaError

if TYPE_CHECKING:
    from huggingface_hub import HfFileMetadata

    from intona.lyrics.whisper import Whisper

DEFAULT_MODEL = "openai/whisper-small"
NO_MODEL = "none"
FILES = ("config.json", "generation_config.json", "vocab.json", "model.safetensors")

_HUB_NAME = re.compile(r"\w[\w.-]*/[\w.-]*whisper[\w.-]*", re.IGNORECASE | re.ASCII)
_ANSWER_S, _STALL_S = 4.0, 30.0
_REPORTS = 10

Announce = Callable[[str], None]


class NoDownload(IntonaError):
    """The model may well exist, but cannot be had now."""


def model_name(given: str | None) -> str:
    """The one given, or else that of INTONA_SPEECH_MODEL, or else the default."""
    name = given or os.environ.get("INTONA_SPEECH_MODEL") or DEFAULT_MODEL
    if name == NO_MODEL:
        return name
    if Path(name).is_dir():
        if missing := [file for file in FILES if not Path(name, file).is_file()]:
            raise IntonaError(
                f'"{name}" has no {missing[0]}. Give --speech-model the folder of a Whisper model.'
            )
    elif not _HUB_NAME.fullmatch(name) or (name != DEFAULT_MODEL and Path(name).parent.is_dir()):
        raise IntonaError(
            f'"{name}" is neither a folder nor a Whisper model. '
            'Give --speech-model a folder, a name such as openai/whisper-base, or "none".'
        )
    return name


@lru_cache(maxsize=1)
def load_model(name: str, announce: Announce) -> "Whisper":
    """`announce` is told before anything is downloaded, and how far that has come."""
    folder = model_folder(name, announce)
    from intona.lyrics.whisper import Whisper

    try:
        return Whisper(*(folder / file for file in FILES))
    # The readers of JSON and of weights, and ONNX Runtime, each raise kinds of their own.
    except Exception as error:
        raise IntonaError(
            f'"{folder}" holds no multilingual Whisper model that can be read ({_reason(error)}). '
            "Delete it, or give --speech-model another."
        ) from None


def is_at_hand(name: str) -> bool:
    return name != NO_MODEL and all((_folder_of(name) / file).is_file() for file in FILES)


def _folder_of(name: str) -> Path:
    """A model that another program has put in the hub's cache is used where it is."""
    if Path(name).is_dir():
        return Path(name)
    import huggingface_hub as hub

    cached = [hub.try_to_load_from_cache(name, file) for file in FILES]
    if all(isinstance(path, str) for path in cached):
        return Path(str(cached[0])).parent
    return Path(hub.constants.HF_ASSETS_CACHE, "intona", name.replace("/", "--"))


def model_folder(name: str, announce: Announce) -> Path:
    """It is downloaded first, if need be."""
    folder = _folder_of(name)
    if is_at_hand(name):
        return folder
    import huggingface_hub as hub

    try:
        _download(name, folder, announce)
    except hub.errors.HfHubHTTPError as error:
        if error.response.status_code in (401, 404):
            raise IntonaError(
                f'there is no folder "{name}", and the hub has no such model. Check the name.'
            ) from None
        raise NoDownload(f'the speech model "{name}" cannot be downloaded ({_reason(error)})') from None
    # The hub's client passes on the errors of whichever HTTP library it is built on.
    except Exception as error:
        raise NoDownload(f'the speech model "{name}" cannot be downloaded ({_reason(error)})') from None
    return folder


def _download(name: str, folder: Path, announce: Announce) -> None:
    import huggingface_hub as hub
    from filelock import FileLock

    urls = {file: hub.hf_hub_url(name, file) for file in FILES}
    facts = {file: hub.get_hf_file_metadata(url, timeout=_ANSWER_S) for file, url in urls.items()}
    folder.mkdir(parents=True, exist_ok=True)
    with FileLock(folder / ".lock"):  # the recordings of a batch all ask at once
        if missing := [file for file in FILES if not (folder / file).is_file()]:
            megabytes = sum(facts[file].size or 0 for file in missing) / 1e6
            announce(
                f'downloading the speech model "{name}" ({megabytes:.0f} MB) from {hub.constants.ENDPOINT}, '
                f'this once, into "{folder}". No sound is sent. "--speech-model none" does without.'
            )
        for file in missing:
            _fetch(urls[file], facts[file], folder / file, announce if file == FILES[-1] else lambda _: None)


def _fetch(url: str, facts: "HfFileMetadata", path: Path, announce: Announce) -> None:
    """The hub's own downloads start again from nothing after a break. This one goes on where it stopped."""
    import huggingface_hub as hub

    draft = path.with_name(f"{path.name}.{hashlib.sha256(str(facts.etag).encode()).hexdigest()[:16]}.part")
    size = facts.size or 1
    with draft.open("a+b") as file:
        headers = hub.utils.build_hf_headers() | {
            "Range": f"bytes={file.tell()}-",
            "Accept-Encoding": "identity",
        }
        if file.tell() < size:
            with hub.get_session().stream("GET", url, headers=headers, timeout=_STALL_S) as response:
                hub.utils.hf_raise_for_status(response)
                if response.status_code != 206:
                    file.truncate(file.seek(0))
                for chunk in response.iter_bytes():
                    before = _REPORTS * file.tell() // size
                    file.write(chunk)
                    if (now := _REPORTS * file.tell() // size) > before:
                        announce(f"downloaded {now / _REPORTS:.0%} of the speech model.")
        file.seek(0)
        # The tag of a large file is its SHA-256.
        is_sound = (
            len(facts.etag or "") != 64 or hashlib.file_digest(file, "sha256").hexdigest() == facts.etag
        )
    if not is_sound or draft.stat().st_size != size:
        draft.unlink()
        raise OSError(f"{path.name} arrived damaged")
    draft.replace(path)


def _reason(error: Exception) -> str:
    first = (str(error).strip().splitlines() or [type(error).__name__])[0]
    return first.partition(". ")[0][:100].rstrip(".")
