"""Small random texts with word classes, which latent words can find."""

import random

import numpy as np

import asr_lm

CLASSES = [["the", "a"], [f"noun{i}" for i in range(30)], [f"verb{i}" for i in range(30)]]


def sentences(seed, count):
    rng = random.Random(seed)
    return [[rng.choice(CLASSES[k]) for k in (0, 1, 2, 0, 1)[: rng.choice([3, 5])]] for _ in range(count)]


def corpus(seed, count):
    return asr_lm.Corpus.from_sentences(sentences(seed, count))


def next_word_mass(model, history):
    """The sum, over the vocabulary, of the probability of the word after `history`."""
    words = [word for word in model.vocabulary.words if word != "<s>"]
    scores = model.score([[*history, word] if word != "</s>" else history for word in words])
    return sum(np.exp(scores[index][len(history)]) for index in range(len(words)))
