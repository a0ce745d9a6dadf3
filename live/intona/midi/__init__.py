"""Events to messages, and the ports that they leave by."""
