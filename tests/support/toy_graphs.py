"""A tiny character model, and scores that say a text in it."""

import numpy as np

import asr_lm

TOKENS = ["<blank>", "|", *"abcd"]
WORDS = ["ab", "cd", "dab"]
LEXICON = [(word, list(word)) for word in WORDS]


def said(text, tokens=TOKENS, sharpness=30.0):
    """Each token for one frame, and then a blank."""
    frames = [i for token in text for i in (tokens.index(token), 0)]
    return sharpness * np.eye(len(tokens))[frames]


def bigram():
    return asr_lm.train_ngram(asr_lm.Corpus.from_sentences(["ab cd", "cd dab ab", "ab"] * 3), order=2)
