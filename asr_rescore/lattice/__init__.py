"""Word lattices and their N-best lists."""
