"""Benchmarks, fitting and training. Run as `python -m tools.NAME`."""
