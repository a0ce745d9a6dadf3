"""Reading users' files: bounded, and in any encoding."""
