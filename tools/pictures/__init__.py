"""The pictures in the docs, drawn by the real screens."""
