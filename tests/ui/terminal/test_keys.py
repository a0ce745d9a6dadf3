import signal

import pytest
from prompt_toolkit.input import create_pipe_input

from intona.ui.terminal.keys import read_keys


@pytest.fixture
def terminal():
    with create_pipe_input() as terminal:
        yield terminal


def test_keys_have_names(terminal):
    terminal.send_text("q \r\t\x1b[A\x1bOB\x1b[5~\x1b[H\x7féàP\x1b")
    assert read_keys(terminal) == [
        *("q", "space", "enter", "tab", "up", "down", "pageup", "home", "backspace", "é", "à", "P", "escape")
    ]
    assert read_keys(terminal) == []


def test_ctrl_c_interrupts(terminal, request):
    # A shell starts its background jobs with the signal ignored.
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, before))
    terminal.send_text("\x03")
    with pytest.raises(KeyboardInterrupt):
        read_keys(terminal)
