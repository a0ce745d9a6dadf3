"""The Start screen."""

from intona.server.screen import Screen


class StartScreen(Screen):
    pass
