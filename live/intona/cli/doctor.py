"""`intona doctor`"""

from typing import TYPE_CHECKING, Annotated

import msgspec
from typer import Exit, Option

from intona.cli.calibrate import OneInput
from intona.cli.live_options import InputChannel, Output
from intona.cli.messages import say
from intona.model.errors import IntonaError
from intona.runtime.sources import open_source
from intona.ui.terminal.text import plain

if TYPE_CHECKING:
    from intona.apps.doctor import Finding


def command(
    device: OneInput = None,
    input_channel: InputChannel = None,
    output: Output = None,
    port: Annotated[
        str | None, Option(metavar="NAME", help="The MIDI port to try; a virtual one by default.")
    ] = None,
    json: Annotated[bool, Option("--json", help="Print the findings as JSON.")] = False,
) -> None:
    """Try the microphone, its level, the room's noise, the delay and MIDI, and say what to change.

    It takes ten seconds. Stay quiet while four sweeps play, then sing one loud note when it asks. It saves
    nothing, and fails only if the microphone, or a port that you named, does not work.

    \b
    Examples:
      intona doctor
      intona doctor --input scarlett --output scarlett --port loop
    """
    from intona.apps.doctor import check_midi, check_sound, failure

    try:
        with open_source(
            [device] if device else None, input_channel, output=output, duplex=True, output_optional=True
        ) as source:
            say("stay quiet for six seconds.")
            findings = check_sound(source, lambda: say("now sing one loud note, and hold it."))
    except IntonaError as error:
        findings = [failure("microphone", error)]
    findings.append(check_midi(port))
    print(msgspec.json.encode({"findings": findings}).decode() if json else _describe(findings))
    if any(finding.status == "fault" for finding in findings):
        raise Exit(1)


def _describe(findings: list["Finding"]) -> str:
    lines = []
    for finding in findings:
        lines.append(f"{finding.title:<12}{finding.status:<8}{plain(finding.found)}")
        if finding.remedy:
            lines.append(" " * 20 + plain(finding.remedy))
    return "\n".join(lines)
