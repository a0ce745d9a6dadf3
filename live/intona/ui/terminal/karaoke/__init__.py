"""The screens of the karaoke game: state in, canvas out."""
