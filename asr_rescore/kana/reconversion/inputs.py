"""This module chooses what a user's text does for saved lists: Japanese ones are reconverted."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import chain, islice
from typing import NamedTuple

from asr_lm.corpus import Paths, listed
from asr_lm.shared.errors import InputError
from asr_rescore.formats.weights import Weights
from asr_rescore.formats.word_entries import WordEntry
from asr_rescore.hypothesis import NBestList
from asr_rescore.kana.names.settings import Names
from asr_rescore.kana.reconversion.settings import Reconversion, are_reconvertible, can_reconvert, suits
from asr_rescore.rescore.inputs import Item, NamedLattice, with_text
from asr_rescore.rescore.models import Model, Models, named
from asr_rescore.rescore.written import are_phrases

_SAMPLED_ITEMS = 200


class Prepared(NamedTuple):
    """Prepared holds the models of a second pass by name, its items again, and how to reconvert them, if at all."""

    models: dict[str, Model]
    items: Iterator[Item]
    reconversion: Reconversion | None


def prepared(
    models: Models,
    text: Paths,
    items: Iterator[Item],
    weights: Weights | None,
    *,
    time_budget: float,
    jobs: int | None,
    entries: Sequence[WordEntry] = (),
) -> Prepared:
    """Train the models of a user's text that suit the first items, and the weights if there are any.

    The `entries` of a word list, and class models of Japanese names, go to the reconversion.
    """
    has_text = bool(listed(text))
    models = named(models)
    names = Names.among(entries, models)
    if (has_text or names) and suits(weights, has_text=has_text):
        sample = list(islice(items, _SAMPLED_ITEMS))
        items = chain(sample, items)
        has_lattices = any(isinstance(item, NamedLattice) for item in sample)
        # A class model scores lists that are cut into words just as any other model does.
        is_wanted = has_text or entries or _are_unsegmented(sample)
        if is_wanted and not has_lattices and are_reconvertible(sample) and can_reconvert(warn=True):
            reconversion = Reconversion(respells=has_text, names=names or None)
            if has_text:
                reconversion = reconversion.with_text(text, jobs)
            return Prepared(names.other_models(models, weights), items, reconversion)
    if entries:
        raise InputError(
            "a word list is only for the Japanese N-best lists or transcripts of an end-to-end recogniser",
            remedy="For other lists, give --words to `correct`, `transcribe` or `decode`. Japanese needs the extra ja, "
            "and any --weights must have been tuned on reconverted lists.",
        )
    return Prepared(*with_text(models, text, items, time_budget, jobs), None)


def _are_unsegmented(sample: Sequence[Item]) -> bool:
    lists = [item for item in sample if isinstance(item, NBestList)]
    return are_phrases([each.words for nbest in lists for each in nbest.hypotheses])
