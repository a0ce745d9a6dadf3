"""The files that Intona reads and writes."""
