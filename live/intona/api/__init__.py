"""What `import intona` offers for whole files: each class only wires, as a command does."""
