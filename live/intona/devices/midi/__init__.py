"""The ports that MIDI and OSC messages leave by."""
