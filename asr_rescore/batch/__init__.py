"""Running both passes over many utterances."""
