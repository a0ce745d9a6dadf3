"""From contours to notes, keys and rhythm."""
