import pytest

from intona.apps.karaoke.library import charts_naming, file_beside, scan, search
from intona.model.errors import IntonaError


def put(path, text=""):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text, "utf-8")
    return path


@pytest.fixture
def library(tmp_path):
    put(
        tmp_path / "b" / "deep" / "SONG.TXT",
        "#TITLE:Déjà Vu\n#ARTIST:Zed\n#BPM:200\nP2\n" + ": 0 1 0 é\n" * 900,
    )
    put(tmp_path / "a" / "song.txt", "#TITLE:Rain\n#ARTIST:Ann\n#GENRE:Folk\n#BPM:200\n: 0 1 0 a")
    put(tmp_path / "a" / "license.txt", "# Licence\nFree.")
    put(tmp_path / "a" / "._song.txt", "#TITLE:left by macOS")
    put(tmp_path / "broken.txt", "#TITLE:Oops\n#BPM:200\n: 8 1 0 a\n: oops\nE\n")
    put(tmp_path / "Hymn.KAR")
    (tmp_path / "a" / "loop").symlink_to(tmp_path)
    return scan(tmp_path)


def test_a_broken_song_is_named_and_hides_no_other(library):
    assert [entry.name for entry in library.entries] == ["Ann - Rain", "Hymn", "Zed - Déjà Vu"]
    (fault,) = library.faults
    assert 'broken.txt", line 4' in fault


@pytest.mark.parametrize(
    ("query", "titles"), [("vu DEJA", ["Déjà Vu"]), ("folk", ["Rain"]), ("duet", ["Déjà Vu"]), ("ann vu", [])]
)
def test_search_needs_every_word_and_ignores_case_and_accents(library, query, titles):
    assert [entry.title for entry in search(library.entries, query)] == titles


def test_a_reference_may_have_the_wrong_case_and_windows_slashes(tmp_path):
    audio = put(tmp_path / "Media" / "Cafe\u0301.MP3")
    assert file_beside(tmp_path / "song.txt", "media\\café.mp3").samefile(audio)


@pytest.mark.parametrize(
    "reference", ["../out.mp3", "..\\out.mp3", "{}", "C:\\out.mp3", "link.mp3", "up/out.mp3"]
)
def test_a_song_cannot_name_a_file_outside_its_folder(tmp_path, reference):
    outside, song = put(tmp_path / "out.mp3"), put(tmp_path / "song" / "song.txt")
    (song.parent / "link.mp3").symlink_to(outside)
    (song.parent / "up").symlink_to(tmp_path)
    with pytest.raises(IntonaError, match="outside the song's folder"):
        file_beside(song, reference.format(outside))


def test_a_second_look_finds_what_has_changed(tmp_path):
    song = put(tmp_path / "song.txt", "#TITLE:Old\n#BPM:200\n#MP3:song.mp3\n: 0 1 0 a")
    assert not scan(tmp_path).entries[0].has_audio
    put(tmp_path / "song.mp3")
    assert scan(tmp_path).entries[0].has_audio
    put(song, song.read_text().replace("Old", "Newer"))
    assert scan(tmp_path).entries[0].title == "Newer"


def test_what_a_song_was_before_it_was_mended_is_not_listed(tmp_path):
    for name in ("song.txt", "song.old.txt", "song.old-2.txt", "lone.old.txt"):
        put(tmp_path / name, f"#TITLE:{name}\n#BPM:200\n#MP3:song.mp3\n: 0 1 0 a")
    assert [entry.title for entry in scan(tmp_path).entries] == ["lone.old.txt", "song.txt"]
    assert [path.name for path in charts_naming(tmp_path / "song.mp3")] == ["lone.old.txt", "song.txt"]
