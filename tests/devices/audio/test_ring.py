import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from intona.devices.audio.ring import Cursor, Ring


def counting(start, stop):
    return np.arange(start, stop, dtype=np.float32)[:, None] * np.float32([1, -1])


@given(st.lists(st.tuples(st.integers(0, 16), st.booleans())))
def test_every_frame_is_read_in_order_or_counted_as_lost(steps):
    ring = Ring(16, 2)
    cursor, seen = Cursor(ring, max_backlog=12), 0
    for frames, reads in steps:
        ring.write(counting(ring.written, ring.written + frames))
        if reads:
            lost, block = cursor.take()
            assert bool(lost) == (ring.written - seen > 12)
            assert np.array_equal(block, counting(seen + lost, ring.written))
            seen = ring.written


def test_frames_overwritten_during_the_read_count_as_lost():
    class Lapped(Ring):
        def read(self, start, stop):
            self.write(counting(0, 12))
            return super().read(start, stop)

    ring = Lapped(16, 2)
    ring.write(counting(0, 8))
    lost, block = Cursor(ring, max_backlog=12).take()
    assert (lost, len(block)) == (8, 0)


def test_what_is_not_yet_written_reads_as_silence():
    ring = Ring(8, 2)
    ring.write(counting(1, 8))
    ring.write(counting(8, 11))
    assert ring.read(7, 13)[:, 0].tolist() == [8, 9, 10, 0, 0, 0]
