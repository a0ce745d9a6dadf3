import warnings

import pytest

from intona.formats.musicxml.reading import read_musicxml
from intona.model.errors import IntonaWarning


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    """A warning is an error, unless the test says which it expects."""
    path = tmp_path_factory.mktemp("scores") / "song.musicxml"

    def read(data, verse=None, warns=None):
        path.write_bytes(data.encode() if isinstance(data, str) else data)
        strict = warnings.catch_warnings(action="error", category=IntonaWarning)
        with pytest.warns(IntonaWarning, match=warns) if warns else strict:
            return read_musicxml(path, verse=verse)

    return read
