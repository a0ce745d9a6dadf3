"""From what was sung to what is written: beats, rhythm, key and spelling."""
