"""What Intona does for a singer. An app is state that events and commands change, and knows no terminal."""
