"""Estimators: samples in, a few pitch candidates for each frame out."""
