"""Terminal views: state in, renderable out."""
