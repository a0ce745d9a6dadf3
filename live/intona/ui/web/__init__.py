"""The review page: a take in one HTML file."""
