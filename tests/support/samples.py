"""A small valid file of every format, and for each a call that reads it and uses what it read."""

import shutil
from pathlib import Path

import kaldiio
import numpy as np
import soundfile

import asr_lm
import asr_rescore
from asr_rescore.acoustic.inputs import find_utterances, utterance_scores
from asr_rescore.languages.japanese.formats.dictionary import read_dictionary
from asr_rescore.languages.japanese.formats.kanjidic import read_characters
from asr_rescore.scoring.normalising import read_mapping
from asr_rescore.text.prose import read_prose
from media import encode
from toy_graphs import LEXICON, TOKENS, bigram, said

STORED = Path(__file__).parent.parent / "stored"
SCORES = said("ab|cd|", sharpness=4)


def use_model(path):
    model = asr_lm.load(path)
    return model.info(), model.score(["a b c ab new", "", "橋 を"]).totals()


def use_graph(path):
    graph = asr_rescore.Graph.load(path.parent)
    scores = np.random.default_rng(0).normal(size=(9, len(graph.tokens)))
    return asr_rescore.Decoder(graph).decode(scores).nbest(5)


def use_converter(path):
    return asr_rescore.Converter.load(path.parent).candidates("にってれのはしをわたる", 3, context="橋")


def use_lists(path):
    lists = list(
        asr_rescore.rescore_files(
            path, lms=[bigram()], confidences=True, execution=asr_rescore.Execution(jobs=1)
        )
    )
    return list(asr_rescore.format_results(lists, "json"))


def use_transcripts(path):
    return asr_rescore.evaluate(path, path, asr_rescore.Scoring(sclite=True, optional_words=True)).by_speaker


def use_inputs(path):
    return [utterance_scores(each, None) if not each.is_audio else each for each in find_utterances([path])]


def decode(graph):
    return asr_rescore.Decoder(graph).decode(SCORES)


def use_tokens(path):
    graph = asr_rescore.build_graph(path)
    return graph.tokens, decode(graph).nbest().best.text


def plain_graph():
    return asr_rescore.Graph.load(STORED / "graph-v1-open")


TEXTS = {
    "corpus": ("a b c\nb c é\n", lambda path: asr_lm.train_ngram(path).info()),
    "prose": (
        "Mr. A paid $1,200.50 in 1984.\nIt's 9:05 on the 3rd.\n",
        lambda path: list(read_prose(path)),
    ),
    "tokens": (
        "".join(f"{t} {i}\n" for i, t in enumerate(TOKENS)),
        lambda path: asr_rescore.build_graph(path, LEXICON),
    ),
    "alphabet.json": ('{"labels": ["", " ", "a", "b", "c", "é"], "is_bpe": false}\n', use_tokens),
    "nested.json": ('{"eng": {"<pad>": 0, "|": 1, "a": 2, "b": 3, "c": 4, "d": 5}}\n', use_tokens),
    "tokenizer.json": (
        '{"added_tokens": [{"id": 0, "content": "[PAD]"}],\n'
        '"model": {"vocab": {"a": 1, "##a": 2, "##b": 3, "c": 4, "<0xC3>": 5}}}\n',
        use_tokens,
    ),
    "dict.ltr.txt": ("| 90\na 7\n", use_tokens),
    "pieces.vocab": ("<unk>\t0\n▁a\t-0\n▁\t-1.5\nb\t-2\nc\t-3\nd\t-4\n", use_tokens),
    "aligner.dict": (
        "ab\t0.9\t0.1\t1.0\t1.2\ta b\n<unk>\tspn\n",
        lambda path: decode(asr_rescore.build_graph(TOKENS, path)),
    ),
    "lexicon": ("ab 0.5 a b\ncd(2) c d\n", lambda path: decode(asr_rescore.build_graph(TOKENS, path))),
    "grammar": (
        "0 1 ab 0.5\n1 1 cd\n1 2 <eps>\n2\n",
        lambda path: decode(asr_rescore.build_graph(TOKENS, grammar=path)),
    ),
    "rules": (
        "ab cd\tX\ndab\t\n",
        lambda path: asr_rescore.Rewriter(path).apply(decode(plain_graph())).nbest(),
    ),
    "transducer": (
        "0 0 <other> <other>\n0 1 ab x 1\n1 0 <eps> y\n0\n",
        lambda path: asr_rescore.Rewriter(path).apply(decode(plain_graph())).nbest(),
    ),
    "words": (
        "word,pronunciation,class,weight\nbad,b a d,X,2\ncab dad,,,\n",
        lambda path: decode(asr_rescore.add_words(plain_graph(), path)),
    ),
    "names": ("さとう\t9\t佐藤\nかとう\t2.5\n", lambda path: asr_lm.train_oov_class(path, units=2).info()),
    "mapping": ("ok\tokay\nuh\t\n", read_mapping),
    "annotated": ("橋/はし を/を\n箸/はし/NAME\n", asr_rescore.japanese_lexicon),
    "dictionary": ("はし /橋/箸;x/\n", read_dictionary),
    "characters": ("橋\tはし\tkun\n箸\tチョ\n", read_characters),
    "table": ("u\t1\t-1.5\tab cd\nu\t2\t-2\t\nv\t1\t-3\tdab\n", use_lists),
    "csv": ('id,text,am,lm\nu,"ab, cd",-1,-2\nu,ab,-2,-2\n', use_lists),
    "nemo": ("ab\t-1\ncd\t-2\nab\t-1\nab\t-3\n", use_lists),
    "srilm": ("NBestList2.0\n(-10) ab ( st: 0.1 et: 0.5 g: -1 a: -9 )\n", use_lists),
    "mlm": ('{"u": {"ref": "a", "hyp_1": {"score": -1, "text": "ab"}}}', use_lists),
    "vosk": (
        '{"alternatives": [{"confidence": 9, "text": "ab", "result": [{"start": 0, "end": 1}]}]}',
        use_lists,
    ),
    "slf": (
        "VERSION=1.0\nlmscale=2\nN=3 L=3\nI=0 t=0\nI=1 t=1 W=ab\nI=2 t=2\n"
        "J=0 S=0 E=1 a=-1 l=-2\nJ=1 "
        "S=1 E=2\nJ=2 S=0 E=2 W=cd\n",
        use_lists,
    ),
    "kaldi-lattice": ("u\n0 1 ab 1,2,1_1\n0 1 cd 2,2,1_1\n1 0.5,0,\n\n", use_lists),
    "kaldi-text": ("u a b\nv\n", use_transcripts),
    "trn": ("a { b / @ } (c) (u_1)\n(u_2)\n", use_transcripts),
    "stm": ("f A s 0.0 1.5 <o> a b\nf A s 1.5 2.0 c\n", use_transcripts),
    "ctm": ("f A 0.1 0.2 a 0.9\nf A * * <ALT_BEGIN>\nf A 0.4 0.2 b\nf A * * <ALT_END>\n", use_transcripts),
    "recogs": ("u:\tref=['a', 'b']\nu:\thyp=['a']\n", use_transcripts),
    "manifest": ('{"id": "u", "supervisions": [{"text": "a", "speaker": "s"}]}\n', use_transcripts),
    "cuts.jsonl": (
        '{"id": "u", "start": 0, "duration": 1, "channel": 0, "recording": {"id": "r", "sources": '
        '[{"type": "file", "channels": [0], "source": "a.wav"}]}}\n'
        '{"audio_filepath": "a.wav", "offset": 1, "duration": 2}\n',
        use_inputs,
    ),
    "wav.scp": ("u a.wav\nv b.flac\n", use_inputs),
}


def write_samples(folder):
    """Write every sample into a folder. Return its path and the call that uses it, under its name."""
    shutil.copytree(STORED, folder, dirs_exist_ok=True)
    samples = {name: (folder / name, use) for name, (_, use) in TEXTS.items()}
    for name, (text, _) in TEXTS.items():
        (folder / name).write_text(text, encoding="utf-8")
    bigram().save(folder / "model.arpa")
    (folder / "pieces.model").write_bytes(asr_lm.load(STORED / "pieces-v1.lm").pieces.content)
    asr_rescore.build_graph(TOKENS, LEXICON, bigram()).save(folder / "openfst")
    (folder / "openfst/graph.safetensors").unlink()
    np.save(folder / "s.npy", SCORES)
    np.savez(folder / "s.npz", u=SCORES)
    kaldiio.save_ark(str(folder / "s.ark"), {"u": SCORES.astype(np.float32)})
    for kind in ("wav", "flac"):
        soundfile.write(folder / f"a.{kind}", np.sin(np.arange(300)) / 2, 8000)
    tone = np.sin(np.arange(4000)) / 2
    for kind, codec in {"m4a": "aac", "webm": "libopus", "mkv": "pcm_s16le", "mp3": "libmp3lame"}.items():
        (folder / f"a.{kind}").write_bytes(encode([tone], 8000, kind, codec))
    (folder / "a.ogg").write_bytes(2 * encode([tone], 8000, "ogg", "libopus"))
    patterns = {
        "*.lm": use_model,
        "*.arpa": use_model,
        "pieces.model": asr_rescore.build_graph,
        "graph-*/graph.safetensors": use_graph,
        "openfst/TLG.fst": use_graph,
        "converter-*/converter.safetensors": use_converter,
        "nbest-*": use_lists,
        "weights-*": asr_rescore.Weights.load,
        "s.*": use_inputs,
        "a.*": lambda path: asr_rescore.read_audio(path, 16000),
    }
    return samples | {
        str(path.relative_to(folder)): (path, use)
        for pattern, use in patterns.items()
        for path in folder.glob(pattern)
    }


def mutated(data, rng):
    """Return the data with one to three changes: bytes, numbers, pieces cut out or repeated, or an early end."""
    data = bytearray(data)
    for _ in range(rng.randint(1, 3)):
        # Half of the changes fall near the start, where the headers are.
        at = rng.randrange(min(len(data), rng.choice([2000, 10**9])) + 1)
        size = rng.choice([1, 2, 4, 9])
        kind = rng.randrange(7)
        if kind == 0:
            data[at : at + size] = rng.randbytes(size)
        elif kind == 1:
            data[at // 4 * 4 : at // 4 * 4 + 4] = rng.choice(
                [-1, 0, 1, 2, 7, 255, 2**31 - 1, 0x7FC00000]
            ).to_bytes(4, "little", signed=True)
        elif kind == 2:
            data[at : at + 1] = rng.choice(b'0123456789-.,e \t\n"{}[]/\\').to_bytes()
        elif kind == 3:
            data[at : at + size] = rng.choice(
                [b"", b"99999999999999999999", b"-1", b"nan", b"1e999", b"null", b"<s>", b"\n\n"]
            )
        elif kind == 4:
            data[at:at] = data[rng.randrange(len(data) + 1) :][: 4 * size]
        elif kind == 5 and data:
            data[min(at, len(data) - 1)] ^= 1 << rng.randrange(8)
        elif rng.random() < 0.3:
            del data[at:]
    return bytes(data)
