"""The screens and reports of `intona practice`."""
