"""The networks in torch, and their training. See docs/network.md."""
