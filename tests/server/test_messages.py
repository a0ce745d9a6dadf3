import re
from pathlib import Path

import intona
from intona.server.messages import sentence

SOURCE = Path(intona.__file__).parent


def test_no_message_about_a_device_names_a_flag_on_a_page():
    paths = [*SOURCE.glob("devices/**/*.py"), SOURCE / "apps/doctor.py", SOURCE / "runtime/midi_output.py"]
    texts = (
        text
        for path in paths
        if path.name != "pipe.py"
        for text in re.findall(
            r"""(?<!")["']([^\n]*(?:--[a-z]|`intona )[^\n]*)["'](?!")""", path.read_text("utf-8")
        )
        if not text.startswith('"')
    )
    said = [sentence(text) for text in texts]
    assert len(said) > 10
    assert not [text for text in said if re.search("--[a-z]|`intona ", text) and "pip install" not in text]
