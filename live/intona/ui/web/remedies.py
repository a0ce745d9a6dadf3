"""Messages are written for a terminal. On a page, a remedy names a control where it named a flag."""

_CONTROLS = {
    "`intona devices` lists them all.": "Choose another.",
    "from `intona devices`": "on the Start screen",
    "with `intona tune`": "on the Start screen",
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
    "Choose other --bars": "Choose other bars",
    "or with --drone": "or with the tonic under it",
    "give --part": "choose the part",
    "Choose with --part": "Its parts are",
    ", or its first note with --from": "",
    "another first note with --from, or fewer --rounds": "another key, or fewer rounds",
    "some --bars, or give --mode follow": "some bars, or have it follow you",
    "`intona practice range`": "“Find my range”",
    "`intona practice course`": "the course",
    "--preset choir takes them apart.": "Open it again as a choir, to take them apart.",
    "Check the network, or give --speech-model a folder.": "Check the network.",
}


def for_page(message: str) -> str:
    for in_terminal, on_page in _CONTROLS.items():
        message = message.replace(in_terminal, on_page)
    if "`intona practice " in message:
        from intona.apps.practice.exercise_file import built_in_names, load_exercise

        for name in built_in_names():
            message = message.replace(f"`intona practice {name}`", f"“{load_exercise(name).title}”")
    return message
