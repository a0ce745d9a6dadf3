"""MusicXML and its compressed form, .mxl."""
