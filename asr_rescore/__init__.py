"""Two-pass speech recognition. The names in `__all__` are the public API; every submodule is private."""

from typing import TYPE_CHECKING

from asr_lm.shared.errors import InputError
from asr_lm.shared.lazy import exports, listing

if TYPE_CHECKING:
    from asr_rescore.acoustic.inputs import Utterance
    from asr_rescore.acoustic.model import AcousticModel, OnnxModel
    from asr_rescore.acoustic.scores import FrameScores
    from asr_rescore.acoustic.sphinx_model import SphinxModel
    from asr_rescore.acoustic.torch_model import TorchModel
    from asr_rescore.batch.audio_stream import AudioStream
    from asr_rescore.batch.passes import decode, transcribe
    from asr_rescore.batch.rescoring import rescore_files
    from asr_rescore.batch.running import Execution
    from asr_rescore.batch.transcriber import Transcriber
    from asr_rescore.correction.changes import Change
    from asr_rescore.correction.correcting import Correction, correct
    from asr_rescore.correction.tuning import tune_correction
    from asr_rescore.formats.audio.files import read_audio
    from asr_rescore.formats.nbest.files import read_nbest, write_nbest
    from asr_rescore.formats.transcripts.files import read_transcripts
    from asr_rescore.formats.transcripts.timed_text import format_results
    from asr_rescore.formats.weights import Weights
    from asr_rescore.formats.word_entries import WordEntry
    from asr_rescore.graph.graph import Graph
    from asr_rescore.hypothesis import Hypothesis, NBestList, join_parts
    from asr_rescore.kana.adaptation import adapt_converter
    from asr_rescore.kana.converter import Converter
    from asr_rescore.kana.infinite.raw_text import train_ssc
    from asr_rescore.kana.training import train_converter
    from asr_rescore.languages.added_words import add_words
    from asr_rescore.languages.english.acoustic_model import english_model
    from asr_rescore.languages.english.graph import english_graph
    from asr_rescore.languages.graphs import build_graph
    from asr_rescore.languages.japanese.annotation import Annotator
    from asr_rescore.languages.japanese.lexicon import japanese_lexicon
    from asr_rescore.lattice.files import read_lattices, write_lattices
    from asr_rescore.lattice.lattice import Lattice
    from asr_rescore.recognisers.contract import Recogniser
    from asr_rescore.recognisers.settings import FirstPass
    from asr_rescore.rescore.adaptation import adapt
    from asr_rescore.rescore.neighbours import with_neighbours
    from asr_rescore.rescore.rescorer import Rescorer
    from asr_rescore.rescore.tuning import TuningResult, tune
    from asr_rescore.rewriting.rewriter import Rewriter
    from asr_rescore.scoring.bootstrap import Comparison, compare
    from asr_rescore.scoring.counts import ErrorCounts
    from asr_rescore.scoring.evaluation import Evaluation, evaluate
    from asr_rescore.scoring.lcs import LcsCounts, lcs_counts
    from asr_rescore.scoring.names import NameCounts, name_counts
    from asr_rescore.scoring.normalising import Scoring
    from asr_rescore.scoring.page import write_html
    from asr_rescore.scoring.rates import error_rate, oracle_error_rate
    from asr_rescore.scoring.reports import write_csv, write_icefall
    from asr_rescore.search.decoder import Decoder, Stream
    from asr_rescore.search.k2_backend import K2Decoder
    from asr_rescore.search.options import SearchOptions
    from asr_rescore.text.prose import read_prose

__all__ = [
    "AcousticModel",
    "Annotator",
    "AudioStream",
    "Change",
    "Comparison",
    "Converter",
    "Correction",
    "Decoder",
    "ErrorCounts",
    "Evaluation",
    "Execution",
    "FirstPass",
    "FrameScores",
    "Graph",
    "Hypothesis",
    "InputError",
    "K2Decoder",
    "Lattice",
    "LcsCounts",
    "NBestList",
    "NameCounts",
    "OnnxModel",
    "Recogniser",
    "Rescorer",
    "Rewriter",
    "Scoring",
    "SearchOptions",
    "SphinxModel",
    "Stream",
    "TorchModel",
    "Transcriber",
    "TuningResult",
    "Utterance",
    "Weights",
    "WordEntry",
    "adapt",
    "adapt_converter",
    "add_words",
    "build_graph",
    "compare",
    "correct",
    "decode",
    "english_graph",
    "english_model",
    "error_rate",
    "evaluate",
    "format_results",
    "japanese_lexicon",
    "join_parts",
    "lcs_counts",
    "name_counts",
    "oracle_error_rate",
    "read_audio",
    "read_lattices",
    "read_nbest",
    "read_prose",
    "read_transcripts",
    "rescore_files",
    "train_converter",
    "train_ssc",
    "transcribe",
    "tune",
    "tune_correction",
    "with_neighbours",
    "write_csv",
    "write_html",
    "write_icefall",
    "write_lattices",
    "write_nbest",
]

__dir__ = listing(__name__)
__getattr__ = exports(
    __name__,
    {
        "languages.english.acoustic_model": ["english_model"],
        "acoustic.model": ["AcousticModel", "OnnxModel"],
        "acoustic.scores": ["FrameScores"],
        "acoustic.sphinx_model": ["SphinxModel"],
        "acoustic.torch_model": ["TorchModel"],
        "recognisers.settings": ["FirstPass"],
        "recognisers.contract": ["Recogniser"],
        "acoustic.inputs": ["Utterance"],
        "batch.passes": ["decode", "transcribe"],
        "batch.audio_stream": ["AudioStream"],
        "batch.transcriber": ["Transcriber"],
        "batch.running": ["Execution"],
        "batch.rescoring": ["rescore_files"],
        "correction.changes": ["Change"],
        "correction.correcting": ["Correction", "correct"],
        "correction.tuning": ["tune_correction"],
        "formats.audio.files": ["read_audio"],
        "formats.nbest.files": ["read_nbest", "write_nbest"],
        "formats.transcripts.timed_text": ["format_results"],
        "formats.transcripts.files": ["read_transcripts"],
        "formats.weights": ["Weights"],
        "formats.word_entries": ["WordEntry"],
        "languages.added_words": ["add_words"],
        "languages.graphs": ["build_graph"],
        "languages.english.graph": ["english_graph"],
        "graph.graph": ["Graph"],
        "hypothesis": ["Hypothesis", "NBestList", "join_parts"],
        "languages.japanese.annotation": ["Annotator"],
        "kana.adaptation": ["adapt_converter"],
        "kana.converter": ["Converter"],
        "kana.infinite.raw_text": ["train_ssc"],
        "languages.japanese.lexicon": ["japanese_lexicon"],
        "kana.training": ["train_converter"],
        "lattice.files": ["read_lattices", "write_lattices"],
        "lattice.lattice": ["Lattice"],
        "rescore.rescorer": ["Rescorer"],
        "rescore.tuning": ["TuningResult", "tune"],
        "rescore.adaptation": ["adapt"],
        "rescore.neighbours": ["with_neighbours"],
        "rewriting.rewriter": ["Rewriter"],
        "scoring.counts": ["ErrorCounts"],
        "scoring.rates": ["error_rate", "oracle_error_rate"],
        "scoring.bootstrap": ["Comparison", "compare"],
        "scoring.evaluation": ["Evaluation", "evaluate"],
        "scoring.lcs": ["LcsCounts", "lcs_counts"],
        "scoring.names": ["NameCounts", "name_counts"],
        "scoring.normalising": ["Scoring"],
        "scoring.page": ["write_html"],
        "scoring.reports": ["write_csv", "write_icefall"],
        "search.decoder": ["Decoder", "Stream"],
        "search.k2_backend": ["K2Decoder"],
        "search.options": ["SearchOptions"],
        "text.prose": ["read_prose"],
    },
)
