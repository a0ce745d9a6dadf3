"""Sound in and out: microphones, pipes, replayed files and loudspeakers."""
