"""From the engine's frames to MIDI messages, with no clock, thread or port."""
