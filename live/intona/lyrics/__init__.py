"""Words: their syllables, and where they are sung."""
