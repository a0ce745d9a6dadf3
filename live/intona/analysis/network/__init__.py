"""A small causal network that hears pitch, voicing and notes. See docs/model-card.md."""
