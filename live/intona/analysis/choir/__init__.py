"""Several voices on one channel."""
