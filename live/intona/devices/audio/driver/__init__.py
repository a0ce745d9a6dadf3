"""PortAudio, in a process of its own.

There the callback shares no interpreter lock with the analysis or the screen, and a driver that
hangs when its device goes can be ended and started afresh. `process` starts it; `stream` runs in it.
"""
