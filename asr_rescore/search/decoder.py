"""The decoder, which takes frame scores and gives a lattice, either at once or as a stream."""

from __future__ import annotations

import threading
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from asr_lm.shared.errors import InputError
from asr_rescore.acoustic.scores import FrameScores, normalise_scores, padding_rows
from asr_rescore.graph.graph import Graph
from asr_rescore.graph.tokens import NO_BLANK, Tokens
from asr_rescore.hypothesis import Hypothesis
from asr_rescore.lattice.lattice import Lattice
from asr_rescore.search.columns import Columns, may_fit
from asr_rescore.search.options import SearchOptions
from asr_rescore.search.searcher import Searcher
from asr_rescore.search.trellis import Trellis

DEFAULT_FRAME_SHIFT = 0.02
_local = threading.local()  # each thread reuses its own trellis
_LARGEST_KEPT_WIDTH = 1 << 15  # a wider table would slow later searches down


class Decoder:
    """A Decoder searches one graph for the words that fit an acoustic model's frame scores.

    Several threads may call `decode` at once.

    Args:
        graph: The graph to search, from `build_graph`, `english_graph` or `Graph.load`.
        options: The weights and beams of the search. The default is ``SearchOptions()``.

    Attributes:
        graph: The graph that is searched.
        options: The options in use.

    Raises:
        InputError: The graph has a cycle of epsilon arcs.

    Example:
        >>> import numpy as np
        >>> import asr_rescore
        >>> graph = asr_rescore.build_graph(["<blank>", "h", "i"], [("hi", "h i")], grammar=["hi"])
        >>> logits = 10 * np.eye(3)[[0, 1, 1, 2, 0]]  # five frames: blank, h, h, i, blank
        >>> best = asr_rescore.Decoder(graph).decode(logits).nbest().best
        >>> best.words, best.times
        (('hi',), ((0.02, 0.08),))
    """

    def __init__(self, graph: Graph, options: SearchOptions | None = None) -> None:
        self.graph = graph
        self.options = options or SearchOptions()
        self._searcher = Searcher(graph, self.options)

    def decode(self, scores: FrameScores | ArrayLike, *, frame_shift: float | None = None) -> Lattice:
        """Decode one utterance.

        Args:
            scores: Logits, log probabilities or probabilities, of shape [frames, tokens].
            frame_shift: The seconds from one frame to the next, which give words their times. It is used only
                if the scores do not carry their own. The default is 0.02.

        Returns:
            The lattice of the paths that end within the lattice beam of the best one.

        Raises:
            InputError: The scores do not fit the graph's tokens or hold NaN, the frame shift is not above 0,
                or the beams are so wide that the paths do not fit in memory.
        """
        matrix, shift = self.checked_scores(scores, frame_shift)
        trellis = self._searcher.read_scores(self._start(), matrix)
        return self._finish(trellis, shift)

    def stream(self, *, frame_shift: float | None = None) -> Stream:
        """Start an utterance whose scores come in chunks.

        Args:
            frame_shift: The seconds from one frame to the next, as for `decode`.

        Returns:
            A stream to feed the chunks to.

        Raises:
            InputError: The frame shift is not above 0.
        """
        return Stream(self, frame_shift)

    def checked_scores(
        self, scores: FrameScores | ArrayLike, frame_shift: float | None
    ) -> tuple[np.ndarray, float]:
        """Check the arguments of `decode`, and return C-contiguous float32 log probabilities and the frame shift.

        It is not part of the public API.
        """
        return _ScoreReader(self.graph.tokens).read(scores, frame_shift)

    def decode_one_hot(self, tokens: ArrayLike, history: Sequence[int] = ()) -> Lattice:
        """Decode frames that each allow one token, given by its id. The lattice's times count frames.

        `history` holds the language model's ids of the words before the utterance.

        It is not part of the public API.
        """
        trellis = self._searcher.read_tokens(self._start(history), np.array(tokens, np.int32))
        return self._finish(trellis, frame_shift=1.0)

    def _start(self, history: Sequence[int] = ()) -> Trellis:
        """Return this thread's trellis, ready for a new utterance."""
        trellis = getattr(_local, "trellis", None) or Trellis.empty()
        self._searcher.start(trellis, history)
        return trellis

    def _finish(self, trellis: Trellis, frame_shift: float) -> Lattice:
        """End the utterance, keep the trellis for this thread's next one, and return the lattice."""
        trellis = self._searcher.close(trellis)
        _local.trellis = trellis if len(trellis.pending) <= _LARGEST_KEPT_WIDTH else None
        return self._searcher.lattice(trellis, frame_shift)


class Stream:
    """A Stream decodes one utterance as its scores arrive. Get one from `Decoder.stream`.

    Args:
        decoder: The decoder whose graph and options to use.
        frame_shift: The seconds from one frame to the next, for scores that do not carry their own. None means 0.02.

    Raises:
        InputError: The frame shift is not above 0.

    Example:
        >>> import numpy as np
        >>> import asr_rescore
        >>> lexicon = [("oh", "o"), ("hi", "h i")]
        >>> graph = asr_rescore.build_graph(["<blank>", "h", "i", "o"], lexicon, grammar=["oh", "oh hi", "hi"])
        >>> stream = asr_rescore.Decoder(graph).stream()
        >>> stream.feed(10 * np.eye(4)[[3, 0]])
        >>> stream.partial().text
        'oh'
        >>> stream.feed(10 * np.eye(4)[[1, 2]])
        >>> stream.finish().nbest().best.text
        'oh hi'
    """

    def __init__(self, decoder: Decoder, frame_shift: float | None) -> None:
        self._reader = _ScoreReader(decoder.graph.tokens)
        self._frame_shift = DEFAULT_FRAME_SHIFT if frame_shift is None else frame_shift
        self._searcher = Searcher(decoder.graph, decoder.options)
        self._trellis = Trellis.empty()
        self._searcher.start(self._trellis)
        # Reading no frames enters the graph, so that there is a result before the first chunk.
        self.feed(np.empty((0, len(decoder.graph.tokens)), np.float32))

    def feed(self, scores: FrameScores | ArrayLike) -> None:
        """Read the next frames.

        Args:
            scores: Any number of frames, in any of the forms that `Decoder.decode` takes.

        Raises:
            InputError: The scores do not fit the graph's tokens or hold NaN, or the paths do not fit in memory.
        """
        matrix, self._frame_shift = self._reader.read(scores, self._frame_shift)
        self._trellis = self._searcher.read_scores(self._trellis, matrix)

    def partial(self) -> Hypothesis:
        """Find the best words so far.

        Returns:
            The best hypothesis, which need not be a whole sentence. Later frames may change it.
        """
        lattice = self._searcher.lattice(self._trellis.copy(), self._frame_shift, finished=False)
        return lattice.nbest().best

    def finish(self) -> Lattice:
        """Make the lattice of an utterance that ends here. The stream can still be fed afterwards.

        Returns:
            What `Decoder.decode` gives for all the frames so far.
        """
        trellis = self._searcher.close(self._trellis.copy())
        return self._searcher.lattice(trellis, self._frame_shift)


class _ScoreReader:
    """A _ScoreReader checks the scores of one utterance, fits their columns to the tokens, and silences padding."""

    def __init__(self, tokens: Tokens) -> None:
        self._tokens = tokens
        self._columns = Columns(tokens)
        self._has_real_frames = False

    def read(self, scores: FrameScores | ArrayLike, frame_shift: float | None) -> tuple[np.ndarray, float]:
        """Return the next frames as C-contiguous float32 log probabilities, and their frame shift."""
        if not isinstance(scores, FrameScores):
            scores = FrameScores(normalise_scores(scores, name="the scores"), None)
        _check_shape(scores.log_probs, self._tokens)
        if frame_shift is not None and not 0 < frame_shift < np.inf:
            raise InputError(f"the frame shift must be above 0, not {frame_shift}")
        matrix = np.ascontiguousarray(scores.log_probs, np.float32)
        if len(matrix):
            if not matrix.max() < np.inf:
                raise InputError("the scores have NaN or +inf", remedy="Check the model that made them.")
            padding = padding_rows(matrix)
            matrix = self._columns.fitted(matrix, padding)
            self._has_real_frames = self._has_real_frames or not padding.all()
            if self._has_real_frames and padding.any():
                matrix = self._silenced(matrix, padding)
        return matrix, scores.frame_shift or frame_shift or DEFAULT_FRAME_SHIFT

    def _silenced(self, matrix: np.ndarray, padding: np.ndarray) -> np.ndarray:
        """Return the scores with sure blanks for the padding, which keeps the times, or else without those rows."""
        if self._tokens.blank == NO_BLANK:
            return matrix[~padding]
        matrix = matrix.copy()
        matrix[padding] = -np.inf
        matrix[padding, self._tokens.blank] = 0
        return matrix


def _check_shape(scores: np.ndarray, tokens: Tokens) -> None:
    """Raise an InputError unless the scores are a matrix that may fit the tokens, or that has no frames."""
    token_count = len(tokens)
    is_matrix = scores.ndim == 2  # noqa: PLR2004
    if is_matrix and (len(scores) == 0 or may_fit(scores.shape[1], tokens)):
        return
    if len(scores) == token_count:
        remedy = "Transpose them to [frames, tokens]."
    else:
        remedy = "Use a graph built from this acoustic model's token list, blank included."
    raise InputError(
        f"the scores have {scores.shape[-1]} columns, but the graph has {token_count} tokens", remedy=remedy
    )
