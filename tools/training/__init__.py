"""Training of the networks in `intona.analysis.network`. See docs/network.md."""
