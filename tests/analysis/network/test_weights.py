import io

import numpy as np
import pytest

from intona import IntonaError
from intona.analysis.network.weights import FOLDER, load_pitch_weights

WHOLE = (FOLDER / "solo.pitch.npz").read_bytes()


def saved(**changes):
    file = io.BytesIO()
    np.savez(file, **dict(np.load(io.BytesIO(WHOLE))) | changes)
    return file.getvalue()


DAMAGED = {
    "empty": b"",
    "cut short": WHOLE[:-5000],
    "one bit flipped": WHOLE[:90_000] + bytes([WHOLE[90_000] ^ 1]) + WHOLE[90_001:],
    "a text file": b"version https://git-lfs.github.com/spec/v1\n",
    "another shape": saved(**{"head.weight": np.zeros((3, 3))}),
    "not a number": saved(**{"entry.bias": np.full(32, np.nan)}),
}


@pytest.mark.parametrize("fault", [*DAMAGED, "missing"])
def test_a_damaged_file_names_itself_and_the_remedy(fault, tmp_path):
    path = tmp_path / "solo.npz"
    if fault in DAMAGED:
        path.write_bytes(DAMAGED[fault])
    with pytest.raises(IntonaError, match=r"solo\.npz are missing or damaged\. Install Intona again\."):
        load_pitch_weights(path, 16)


def test_all_the_solo_and_accompanied_weights_take_under_two_megabytes():
    assert 0 < sum(path.stat().st_size for path in FOLDER.glob("*.npz")) < 2_000_000
