"""`intona app`"""

import threading
from pathlib import Path
from typing import Annotated

from typer import Option

from intona.cli.messages import say


def command(
    opens: Annotated[bool, Option("--open/--no-open", help="Open the browser.")] = True,
    port: Annotated[
        int, Option(metavar="N", min=0, max=65535, help="The port to listen on; 0 takes a free one.")
    ] = 0,
    guests: Annotated[
        bool, Option("--guests", help="Let phones on this network join the karaoke queue.")
    ] = False,
    guest_address: Annotated[
        str | None,
        Option(metavar="IP", help="This computer's address on the guests' network, if it is on several."),
    ] = None,
    file: Annotated[
        Path | None, Option(metavar="AUDIO", help="Listen to a recording in place of the microphone.")
    ] = None,
) -> None:
    """Open the tuner, the instrument, transcribing, practice and karaoke in your browser.

    It prints its address, which holds a secret for this run, and serves this computer alone.
    Ctrl-C ends it.

    \b
    Examples:
      intona app
      intona app --guests
      intona app --no-open --port 8440
    """
    import webbrowser

    from intona.devices.muting import libraries_muted
    from intona.files.reading import open_to_read
    from intona.runtime.signals import stopping_on_signals
    from intona.server.access import home_network_address
    from intona.server.serving import Server

    if file:
        open_to_read(file, "recording").close()
    guest_host = guest_address or (home_network_address() if guests else None)
    ended = threading.Event()
    with libraries_muted(), stopping_on_signals(ended.set), Server(port, guest_host, stand_in=file) as server:
        print(server.url, flush=True)
        if server.hub.guest_url:
            say(f"guests join at {server.hub.guest_url}")
        say("open the address above in a browser on this computer. Ctrl-C ends Intona.")
        if opens:
            # A browser that runs in the terminal would not return.
            threading.Thread(target=webbrowser.open, args=[server.one_time_url()], daemon=True).start()
        server.prepare()
        while not ended.wait(0.2):  # on Windows, an endless wait is deaf to Ctrl-C
            pass
