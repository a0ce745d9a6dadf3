"""Sound in and out, MIDI ports and OSC."""
