"""Trackers: candidates in, contours out, at a fixed lag."""
