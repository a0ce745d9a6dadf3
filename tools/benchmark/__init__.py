"""Intona beside its peers: accuracy, delay, CPU, memory and start-up. See docs/benchmarks.md."""
