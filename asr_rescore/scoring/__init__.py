"""This package counts errors. It imports numpy only for intervals, and never numba, so that `wer` starts at once."""
