"""Sets of resynthesised words, whose labels are exact."""

import sys
from dataclasses import replace
from pathlib import Path

from tools.training import resynthesis, speech, tunes
from tools.training.cache import digest
from tools.training.corpus import HOP_S, Clip, Corpus
from tools.training.cropping import crop
from tools.training.run import Run, seeded

# For each set: whose syllables are sung, and how many minutes of them.
WORDS = {
    "spoken-words": (("speech",), 60),
    "ssvd-words": (("ssvd",), 15),
    "pjs-words": (("pjs",), 20),
    "sung-words": (("mir1k", "mir1k", "gtsinger", "gtsinger", "makam"), 25),
    "corrected-words": (("mir1k", "gtsinger", "gtsinger"), 8),
}
_RENDITIONS, _MOST_TRIES = 4, 20_000


def with_words(corpus: Corpus, run: Run, *names: str) -> Corpus:
    """Adds the named sets, but for those whose singers the corpus lacks."""
    sources = corpus.digest, run.size, sys.modules[__name__], resynthesis, speech, tunes
    words = {
        name: run.cache.get(name, lambda name=name: _sing(name, corpus, run), *sources)
        for name in names
        if {"speech", *corpus.voices} >= set(WORDS[name][0])
    }
    return replace(
        corpus,
        voices=corpus.voices | {name: clips for name, clips in words.items() if clips},
        digest=digest(*sources, names),
    )


def _tunes(fit: Path, count: int) -> list:
    written = map(tunes.read_tune, sorted(fit.glob("lieder/*.mxl"))[:count])
    sung = map(tunes.read_sung_tune, sorted(fit.glob("pop-notes/*.csv"))[:count])
    return [tune for tune in (*written, *sung) if len(tune) > 30]


def _sing(name: str, corpus: Corpus, run: Run) -> list[Clip]:
    (sources, minutes), rng, voices = WORDS[name], seeded(name), corpus.voices
    contours = resynthesis.Contours([clip for clips in voices.values() for clip in clips if len(clip.notes)])
    if "speech" in sources:
        spoken = run.cache.get("speech", lambda: speech.speak(seeded("speech"), run.size), speech, run.size)
        voices = {"speech": spoken}
    melodies = run.cache.get("tunes", lambda: _tunes(run.fit, run.scaled(400)), tunes, run.size)
    words: list[Clip] = []
    for _ in range(run.scaled(_MOST_TRIES)):
        if sum(len(clip.midi) for clip in words) * HOP_S >= 60 * minutes * run.size:
            break
        clips = voices[rng.choice(sources)]
        source = crop(rng, clips[rng.integers(len(clips))], 1200, 0)
        is_whole = (source.notes[:, 0] > 0.05) & (source.notes[:, 1] < 11.6)
        for onset_s, offset_s, _ in source.notes[~is_whole]:
            source.notes_trust[max(int(onset_s / HOP_S) - 3, 0) : int(offset_s / HOP_S)] = 0
        source.notes = source.notes[is_whole]
        if len(source.notes) >= 10:
            singer = resynthesis.Singer(source, "speech" in sources)
            chosen = rng.integers(len(melodies), size=_RENDITIONS * (len(singer.vowels_s) >= 8))
            words += [singer.sing(rng, melodies[n], contours, name == "corrected-words") for n in chosen]
    return words
