"""The instrument: a voice that plays a synth."""
