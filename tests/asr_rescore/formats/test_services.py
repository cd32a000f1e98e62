"""The JSON of Whisper and the speech services, as transcripts and as N-best lists."""

import copy
import json
import math
import random
from functools import reduce
from operator import getitem

import pytest

import asr_lm
from asr_lm.shared.textio import read_lines
from asr_rescore import InputError, format_results, read_nbest, read_transcripts, rescore_files, tune
from asr_rescore.formats import json_values
from asr_rescore.formats.services.files import parse_service
from service_samples import SAMPLES, TEXT, TURNS, WORDS, aws_job, azure_phrase


@pytest.fixture
def saved(tmp_path):
    def save(document, name="talk.json"):
        (tmp_path / name).write_text(json.dumps(document, indent=1))
        return tmp_path / name

    return save


def read_service(path):
    return parse_service(read_lines(path), path)


def google(*segments):
    return {"results": [{"alternatives": [{"transcript": text} for text in texts]} for texts in segments]}


@pytest.mark.parametrize("kind", SAMPLES)
def test_each_word_is_read_once_with_its_time(kind, saved, caplog):
    path = saved(SAMPLES[kind])
    assert read_service(path).text == TEXT
    assert list(format_results(read_nbest(path))) == [f"talk {TEXT}"]
    expected = [f"talk 1 {word.start:.2f} 0.50 {word.text}" for word in WORDS]
    assert list(format_results(read_nbest(path), "ctm")) == expected
    assert read_transcripts(path) == {"talk": tuple(TEXT.split())}
    assert "differs" not in caplog.text


@pytest.mark.parametrize("kind", [kind for kind in SAMPLES if "channels" in kind])
def test_channels_count_from_one_and_interleave(kind, saved):
    segments = read_service(saved(SAMPLES[kind])).segments
    assert [(each.channel, each.start, each.end) for each in segments] == [(1, 1, 2), (2, 3, 4), (1, 5, 6)]


@pytest.mark.parametrize("kind", ["whisperx", *(kind for kind in SAMPLES if "speakers" in kind)])
def test_speakers(kind, saved):
    first, second, third = read_service(saved(SAMPLES[kind])).segments
    assert first.speaker == third.speaker != second.speaker
    assert None not in (first.speaker, second.speaker)
    assert len(third.best.words) == 2


@pytest.mark.parametrize("kind", SAMPLES)
def test_paths_lead_to_the_texts(kind, saved):
    objects = SAMPLES[kind] if isinstance(SAMPLES[kind], list) else [SAMPLES[kind]]
    for segment in read_service(saved(SAMPLES[kind])).segments:
        if segment.best.path:
            assert reduce(getitem, segment.best.path, objects).strip() == segment.best.text
        for word in segment.best.words:
            assert word.text.startswith(reduce(getitem, word.path, objects).strip())


@pytest.mark.parametrize(
    "document",
    [
        {"text": ""},
        {"segments": [], "word_segments": []},
        {"systeminfo": "", "transcription": []},
        {"totalBilledTime": "15s", "requestId": "1"},
        {"results": [], "requestId": "0"},
        {"metadata": {"totalBilledDuration": "2s"}},
        {
            "name": "1",
            "done": True,
            "response": {"@type": "x/google.cloud.speech.v1.LongRunningRecognizeResponse"},
        },
        aws_job("", items=[]),
        {"RecognitionStatus": "NoMatch", "Offset": 0, "Duration": 0},
        {"combinedPhrases": [], "phrases": []},
        {"results": {"channels": [{"alternatives": [{"transcript": "", "confidence": 0, "words": []}]}]}},
        {"id": "a", "status": "completed", "text": "", "words": []},
    ],
)
def test_silence_is_an_empty_transcript(document, saved):
    assert read_service(saved(document)).segments == ()
    assert [(nbest.id, nbest.best.words) for nbest in read_nbest(saved(document))] == [("talk", ())]


@pytest.mark.parametrize(
    ("document", "message"),
    [
        ({"error": {"message": "bad key", "code": 401}}, "failure.*bad key"),
        ({"name": "1", "metadata": {"@type": "x/google.cloud.speech.v2.OperationMetadata"}}, "not finished"),
        ({"results": {"gs://a": {"error": {"code": 3, "message": "bad audio"}}}}, "failure.*bad audio"),
        ({"results": {"gs://a": {"cloudStorageResult": {"uri": "gs://b"}}}}, "Download"),
        ({"results": {"gs://a": {}, "gs://b": {}}}, "2 results"),
        ({"TranscriptionJob": {"TranscriptionJobStatus": "IN_PROGRESS"}}, "not finished"),
        ({"TranscriptionJob": {"TranscriptionJobStatus": "COMPLETED"}}, "TranscriptFileUri"),
        (
            {"TranscriptionJob": {"TranscriptionJobStatus": "FAILED", "FailureReason": "short"}},
            "failure.*short",
        ),
        ({"RecognitionStatus": "Error"}, "failure"),
        ({"self": "/speechtotext/v3.2/transcriptions/1", "status": "Running"}, "not finished"),
        ([azure_phrase(TURNS[0])] * 2, "2 results"),
        ({"err_code": "Bad Request", "err_msg": "corrupt", "request_id": "1"}, "failure.*corrupt"),
        ({"request_id": "1"}, "not finished"),
        ({"id": "a", "status": "queued", "text": None, "audio_url": "a"}, "not finished"),
        ({"id": "a", "status": "error", "error": "no audio"}, "failure.*no audio"),
        ([{"text": "one"}, {"text": "two"}], "2 results"),
        ({"segments": [{"text": "a", "start": "soon"}]}, r"segments\[0\].start must be a number"),
        ({"text": "\ud83d"}, "valid Unicode"),
    ],
)
def test_a_file_without_one_transcript_is_refused(document, message, saved):
    with pytest.raises(InputError, match=f"talk.json: .*{message}"):
        read_service(saved(document))


@pytest.mark.parametrize(
    "text",
    [
        "",
        "u1 a b",
        "[music] a",
        '{"id": "u", "text": "a", "start": 0, "end": 1}',
        '{"audio_filepath": "a.wav", "text": "a", "duration": 1}',
        '{"alternatives": [{"confidence": 1, "text": "a"}]}',
    ],
)
def test_other_files_are_left_to_other_readers(text, tmp_path):
    (tmp_path / "f").write_text(text)
    assert read_service(tmp_path / "f") is None


def test_damage_gives_a_result_or_an_input_error(saved):
    generator = random.Random(0)
    refused = 0
    for document in [*SAMPLES.values()] * 12:
        parent = damaged = copy.deepcopy(document)
        while True:
            key = generator.choice(list(parent) if isinstance(parent, dict) else range(len(parent)))
            if not (isinstance(parent[key], dict | list) and parent[key]) or generator.random() < 0.2:
                break
            parent = parent[key]
        parent[key] = generator.choice([None, [], {}, "", "x", -1, 1e299, True, [1], {"a": 1}, math.nan])
        try:
            list(format_results(read_nbest(saved(damaged)), "json"))
        except InputError:
            refused += 1
    assert refused > 50


def test_an_edit_to_the_whole_text_alone_is_reported(saved, caplog):
    assert read_service(saved({**SAMPLES["openai-whisper"], "text": "Add flower."})).text == TEXT
    assert "differs" in caplog.text


def test_marks_and_scripts_in_aws_items(saved):
    def text_of(*contents):
        items = [
            {
                "type": "pronunciation" if each.isalpha() else "punctuation",
                "alternatives": [{"content": each}],
            }
            for each in contents
        ]
        return read_service(saved(aws_job("".join(contents), items=items))).text

    assert text_of("Hola", ",", "¿", "qué", "tal", "?") == "Hola, ¿qué tal?"
    assert text_of("今日", "は", "、", "晴れ", "。") == "今日は、晴れ。"


def test_chunks_whose_times_start_again_keep_their_order(saved):
    chunks = [{"text": "a b", "timestamp": [25, 30]}, {"text": "c d", "timestamp": [0, None]}]
    assert read_transcripts(saved({"text": "a b c d", "chunks": chunks})) == {"talk": ("a", "b", "c", "d")}


def test_durations_of_the_node_client(saved):
    word = {"word": "a", "startTime": {}, "endTime": {"seconds": "61", "nanos": 500_000_000}}
    (segment,) = read_service(
        saved({"results": [{"alternatives": [{"transcript": "a", "words": [word]}]}]})
    ).segments
    assert (segment.start, segment.end) == (0, 61.5)


def test_a_written_number_has_the_time_of_its_spoken_words(saved):
    spoken = ["pay", "twenty", "dollars", "now"]
    words = [{"Word": word, "Offset": index * 10**7, "Duration": 10**7} for index, word in enumerate(spoken)]
    guesses = [{"Display": "Pay $20 now.", "Words": words}, {"Display": "they pay $20 no"}]
    (nbest,) = read_nbest(saved({"RecognitionStatus": "Success", "NBest": guesses}))
    assert nbest.best.times == ((0, 1), (1, 3), (3, 4))
    assert nbest.hypotheses[1].times == ((0, 0), (0, 1), (1, 2.5), (2.5, 4))


def test_ranks_order_alternatives_whatever_their_confidences(saved):
    (nbest,) = read_nbest(saved(azure_phrase(TURNS[0])))
    assert [dict(each.scores) for each in nbest.hypotheses] == [
        {"score": 0, "confidence": math.log(0.5)},
        {"score": math.log(1 / 2), "confidence": math.log(0.9)},
    ]
    assert nbest.weights == {"score": 1, "confidence": 0}


def test_recordings_are_rescored_and_tuned_whole(saved, tmp_path):
    saved(google(["add the flower", "add the flour"], ["stir it well", "stir eat well"]), "a.json")
    saved(google(["stir eat well", "stir it well"]), "b.wav.json")
    (tmp_path / "a.srt").write_text("1\n")
    model = asr_lm.train_ngram(asr_lm.Corpus.from_sentences(["add the flour", "stir it well"] * 9))
    references = {"a": "add the flour stir it well", "b": "stir it well"}
    lines = format_results(rescore_files(tmp_path, lms=[model]))
    assert list(lines) == [f"{name} {text}" for name, text in references.items()]
    result = tune(read_nbest(tmp_path), references, [model])
    assert (result.first_pass.errors, result.tuned.errors) == (2, 0)


def test_json_over_the_limit_is_refused(saved, monkeypatch):
    monkeypatch.setattr(json_values, "_MOST_CHARACTERS", 100)
    with pytest.raises(InputError, match="at most 100 characters"):
        read_service(saved(SAMPLES["azure"]))


def test_lists_and_transcripts_name_a_recording_alike(saved):
    path = saved(SAMPLES["azure"], "talk.amr.json")
    assert {nbest.id for nbest in read_nbest(path)} == set(read_transcripts(path)) == {"talk"}
