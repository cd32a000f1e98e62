"""Two-pass speech recognition."""
