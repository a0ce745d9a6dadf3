"""Audio files, through FFmpeg's libraries."""
