import pytest

from intona import IntonaError
from intona.analysis.graph import Graph
from intona.analysis.network.shape import GRAPH

WHOLE = GRAPH.read_bytes()
DAMAGED = {
    "empty": b"",
    "cut short": WHOLE[:-5000],
    "one bit flipped": WHOLE[:90_000] + bytes([WHOLE[90_000] ^ 1]) + WHOLE[90_001:],
    "a text file": b"version https://git-lfs.github.com/spec/v1\n",
}


@pytest.mark.parametrize("fault", [*DAMAGED, "missing"])
def test_a_damaged_file_names_itself_and_the_remedy(fault, tmp_path):
    path = tmp_path / GRAPH.name
    if fault in DAMAGED:
        path.write_bytes(DAMAGED[fault])
    with pytest.raises(IntonaError, match=r"lead\.onnx\.gz is missing or damaged\. Install Intona again\."):
        Graph(path)


def test_the_network_takes_under_two_megabytes():
    assert len(WHOLE) < 2_000_000
