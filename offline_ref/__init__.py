"""The papers as printed: whole-file numpy, slow and plain. Shares no code with the product."""
