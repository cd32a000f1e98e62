"""Why the mixed "Viterbi perplexity" is so low: how it moves with the way that the latent path is chosen.

Run it after run.py, with the same arguments. All figures are on valid.
"""

import argparse
from pathlib import Path

import numpy as np
from run import Experiment, perplexity

import asr_lm
from asr_lm.interpolation import Components


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, required=True)
    parser.add_argument("--out", type=Path, required=True)
    args = parser.parse_args()
    experiment = Experiment(args.data, args.out)
    sentences, model = experiment.sets["valid"], experiment.model("LW")
    ngram = experiment.model("HPY5").score(sentences)
    words = np.array([word for sentence in sentences for word in sentence])

    print("| chains | scoring | latent ≠ observed | alone | mixed with HPY5 |\n|---|---|---|---|---|")
    for chains in (1, 2, 4, 8):
        part = asr_lm.LatentWordsModel(model.vocabulary, model._chains[:chains], model.order, {})
        moved = np.mean(words != [h for latent in part.latent_words(sentences) for h in latent])
        for scoring in ("marginal", "viterbi"):
            scores = part.with_scoring(scoring).score(sentences)
            both = Components([ngram, scores], [model, model])
            mixed = perplexity(both.mixed(both.fit()))
            print(
                f"| {chains} | {scoring} | {moved:.0%} | {perplexity(scores):.1f} | {mixed:.1f} |", flush=True
            )

    # Sampled text has one chain a sentence, so this is the distribution that the n-gram approximation copies.
    alone = [
        asr_lm.LatentWordsModel(model.vocabulary, [chain], model.order, {}).score(sentences)
        for chain in model._chains
    ]
    totals = np.logaddexp.reduce([each.totals() for each in alone]) - np.log(len(alone))
    print(f"\nChains mixed by the sentence: perplexity {np.exp(-totals.sum() / len(ngram.log_probs)):.1f}")


if __name__ == "__main__":
    main()
