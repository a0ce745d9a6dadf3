"""The XML of a score, from a plain or a compressed file: bounded, and with no reach beyond the file."""

import io
import lzma
import re
import zipfile
import zlib
from contextlib import suppress
from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement
from xml.parsers import expat

from intona.files.reading import MEGABYTE, read_bytes
from intona.files.text import decode_text, is_encoding
from intona.model.errors import IntonaError

MAX_BYTES = 20 * MEGABYTE
MAX_TAGS = 1_000_000

_CONTAINER = "META-INF/container.xml"
_MEDIA_TYPE = "application/vnd.recordare.musicxml"
_DECLARED = re.compile(rb"""\s*<\?xml[^>]*encoding\s*=\s*["'](?!utf)([\w.-]+)""", re.IGNORECASE)
_INDENT = re.compile(r">\n[ \t]*<(?!/credit-w)")  # it would take half of the parser's time
_NOT_XML = re.compile("[^\x20-\x7e\xa0-\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]")
_BROKEN_ARCHIVE = (
    zipfile.BadZipFile,
    zlib.error,
    lzma.LZMAError,
    EOFError,
    OSError,
    RuntimeError,
    ValueError,
)


def load_score(data: bytes, name: str, encoding: str | None = None) -> Element:
    """The `score-partwise` element. `name` stands for the file in messages."""
    root = _parse(_unpack(data, name) if data.startswith(b"PK") else data, name, encoding)
    if root.tag == "museScore":
        raise _from_musescore(name)
    if root.tag not in ("score-partwise", "score-timewise"):
        raise IntonaError(f'"{name}" is XML, but not a MusicXML score. Export the score as MusicXML.')
    return root if root.tag == "score-partwise" else _by_part(root)


def read_for_print(path: Path, encoding: str | None = None) -> bytes:
    """The score as it stands, unpacked and in UTF-8."""
    score = load_score(read_bytes(path, MAX_BYTES, "score"), str(path), encoding)
    try:
        return ElementTree.tostring(score)
    except RecursionError:
        raise IntonaError(f'"{path}" nests its elements too deeply. Export it again.') from None


def as_xml_text(text: str) -> str:
    """One line, with a space for each character that XML cannot hold."""
    return _NOT_XML.sub(" ", text)


def compress(musicxml: bytes) -> bytes:
    """An .mxl file. Its members have no dates, so the same score gives the same bytes."""
    container = '<container><rootfiles><rootfile full-path="score.musicxml"/></rootfiles></container>'
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr(zipfile.ZipInfo("mimetype"), _MEDIA_TYPE)
        archive.writestr(zipfile.ZipInfo(_CONTAINER), f'<?xml version="1.0" encoding="UTF-8"?>\n{container}')
        archive.writestr(zipfile.ZipInfo("score.musicxml"), musicxml, zipfile.ZIP_DEFLATED)
    return file.getvalue()


def _unpack(data: bytes, name: str) -> bytes:
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            return _member(archive, _score_in(archive, name), name)
    except _BROKEN_ARCHIVE:
        raise IntonaError(f'"{name}" is a damaged .mxl file. Download or export it again.') from None


def _score_in(archive: zipfile.ZipFile, name: str) -> str:
    members = archive.namelist()
    if any(member.endswith(".mscx") for member in members):
        raise _from_musescore(name)
    if _CONTAINER in members:
        for listed in _parse(_member(archive, _CONTAINER, name), name, None).iter("rootfile"):
            if (member := listed.get("full-path", "")) in members:
                return member
    for member in members:
        if member.lower().endswith((".xml", ".musicxml")) and not member.startswith(("META-INF", "__MACOSX")):
            return member
    raise IntonaError(f'"{name}" is an archive with no score in it. Export the score as MusicXML.')


def _member(archive: zipfile.ZipFile, member: str, name: str) -> bytes:
    info = archive.getinfo(member)
    # Only deflated data can be unpacked a bounded amount at a time, and the standard allows no other.
    if info.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise zipfile.BadZipFile
    if info.file_size > MAX_BYTES:
        raise IntonaError(
            f'"{name}" would unpack to more than {MAX_BYTES // MEGABYTE} MB, the limit for a score. '
            "Export fewer parts or movements."
        )
    with archive.open(info) as file:
        return file.read(info.file_size + 1)


def _parse(data: bytes, name: str, encoding: str | None) -> Element:
    def check_doctype(_name: str, _system: str | None, _public: str | None, has_definitions: int) -> None:
        # Entities and default attributes are XML's only ways to grow, or to name another file.
        if has_definitions:
            raise IntonaError(
                f'"{name}" defines XML entities, which could expand without limit or read other files. '
                "Export it again from a notation program."
            )

    def end_prologue(_tag: str, _attributes: object) -> None:
        raise StopIteration

    if data.count(b"<") > MAX_TAGS:
        raise IntonaError(
            f'"{name}" has more than {MAX_TAGS:,} tags, the limit for a score. Export fewer parts.'
        )
    if (declared := _DECLARED.match(data)) and is_encoding(declared[1].decode()):
        encoding = encoding or declared[1].decode()
    elif encoding is None and b"\0" not in data[:100]:
        # XML is UTF-8 unless it says otherwise. Only where that is untrue must the encoding be guessed.
        with suppress(UnicodeDecodeError):
            encoding = data.decode() and "utf-8"
    text = decode_text(data, name, encoding or None).strip("\0\x1a \t\n")
    guard = expat.ParserCreate()
    guard.StartDoctypeDeclHandler, guard.StartElementHandler = check_doctype, end_prologue
    try:
        with suppress(StopIteration):
            guard.Parse(text, True)
        root = ElementTree.fromstring(_INDENT.sub("><", text))
    except (expat.ExpatError, ElementTree.ParseError) as error:
        reason = str(error).rpartition(": line")[0]
        raise IntonaError(f'"{name}" is not whole MusicXML ({reason}). Export it again.') from None
    for element in root.iter() if "}" in root.tag else ():
        element.tag = element.tag.rpartition("}")[2]
    return root


def _from_musescore(name: str) -> IntonaError:
    return IntonaError(f'"{name}" is a MuseScore file. In MuseScore, choose File > Export > MusicXML.')


def _by_part(timewise: Element) -> Element:
    root = Element("score-partwise")
    root.extend(child for child in timewise if child.tag != "measure")
    parts: dict[str, Element] = {}
    for measure in timewise.iterfind("measure"):
        for music in measure.iterfind("part"):
            if (id := music.get("id", "")) not in parts:
                parts[id] = SubElement(root, "part", id=id)
            SubElement(parts[id], "measure", measure.attrib).extend(music)
    return root
