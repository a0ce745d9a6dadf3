"""Correcting a transcription or a karaoke song, note by note."""
