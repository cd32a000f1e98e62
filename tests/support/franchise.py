"""The hierarchical Pitman-Yor process by enumeration of every seating, for tiny texts."""

from collections import defaultdict


def seatings(text, order, words, discount, strength):
    """{seating: joint probability with the text}. `text` holds sentences of ids, each from <s> (1) to </s>.

    A seating is a sorted tuple of (n-gram, table size), with an entry for each table.
    """

    def seat(tables, ngram):
        if not ngram:
            yield tables, 1 / (words - 1)
            return
        d, theta = discount[len(ngram) - 1], strength[len(ngram) - 1]
        here = [size for other, size in tables if other[:-1] == ngram[:-1]]
        for index, (other, size) in enumerate(tables):
            if other == ngram:
                yield (
                    (*tables[:index], (ngram, size + 1), *tables[index + 1 :]),
                    (size - d) / (theta + sum(here)),
                )
        for after, probability in seat((*tables, (ngram, 1)), ngram[1:]):
            yield after, probability * (theta + d * len(here)) / (theta + sum(here))

    states = {(): 1.0}
    for sentence in text:
        for end in range(2, len(sentence) + 1):
            following = defaultdict(float)
            for tables, probability in states.items():
                for after, step in seat(tables, tuple(sentence[max(0, end - order) : end])):
                    following[tuple(sorted(after))] += probability * step
            states = following
    return states


def distance(counts, weights):
    """Total variation between sampled counts and exact weights."""
    drawn, total = sum(counts.values()), sum(weights.values())
    return sum(abs(counts.get(k, 0) / drawn - weights.get(k, 0) / total) for k in {*counts, *weights}) / 2
