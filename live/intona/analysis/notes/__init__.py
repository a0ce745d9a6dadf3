"""From contours to notes and their keys."""
