"""Messages are written for a terminal. On a page, a remedy names a control where it named a flag."""

from intona.files.reading import cause
from intona.model.errors import IntonaError

ON_A_PAGE = {
    "`intona devices` lists them all.": "Choose another.",
    "choose another from `intona devices`": "choose another on the Start screen",
    ", or use --file": "",
    "; or use `intona tune --record take.mid`": "",
    "name it with --port": "choose it as the MIDI port",
    "Give --input-channel from": "On the Start screen, choose an input from",
    "--reconnect waits for a device to come back": "then try again",
    "--reconnect waits for a port to come back": "then try again",
    "Give a lower --channel": "Choose a lower channel",
    "Name some with --output": "Choose some on the Start screen",
    "another --input or --input-channel": "another microphone or input",
    "un `intona calibrate`": "un the sound check on the Start screen",
    "`intona calibrate` measures": "the sound check on the Start screen measures",
    "name its encoding with --encoding, or ": "",
}


def sentence(message: str) -> str:
    for in_terminal, on_page in ON_A_PAGE.items():
        message = message.replace(in_terminal, on_page)
    return message[:1].upper() + message[1:]


def explain(error: IntonaError | OSError) -> str:
    if isinstance(error, IntonaError):
        return sentence(str(error))
    subject = f'"{error.filename}": ' if error.filename else ""
    return sentence(f"{subject}{cause(error)}. Check the disk's free space and permissions.")
