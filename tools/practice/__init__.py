"""Benchmarks of `intona practice`, and the simulated pupil that they and the tests share."""
