"""UltraStar songs (.txt)."""
