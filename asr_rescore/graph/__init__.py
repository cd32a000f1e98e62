"""Decoding graphs: token topology, lexicon and language model as one transducer."""
