"""Training of the networks in `intona.pitch.network`. See docs/model-card.md."""
