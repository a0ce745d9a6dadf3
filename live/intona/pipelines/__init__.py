"""The chains of stages that a preset can choose from."""
