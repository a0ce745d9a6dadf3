"""The karaoke game: songs, their backing and their scoring."""
