"""The model of music that every reader, app and writer shares."""
