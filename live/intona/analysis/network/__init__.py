"""A small causal network that hears pitch, voicing and notes. See docs/network.md."""
