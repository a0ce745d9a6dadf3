"""The live path: a source, the engine on a thread of its own, and whatever takes its events."""
