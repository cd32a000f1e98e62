"""Classes of words that no lexicon lists (Tanigaki, Yamamoto and Sagisaka, 2000)."""
