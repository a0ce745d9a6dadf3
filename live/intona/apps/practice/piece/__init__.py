"""Practising a piece from its score."""
