"""Finds each line of the lyrics, and each of its syllables, in a speech model's letter probabilities.

This is CTC forced alignment (Graves et al., 2006), with a free state between lines. From there the path
may wait through singing that has no words, skip lines that are not sung, or go back to a chorus.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from anyascii import anyascii
from numpy.typing import NDArray
from scipy.ndimage import maximum_filter1d, uniform_filter1d

from intona.dsp.kernel import kernel
from intona.lyrics.text import Syllable, TextLine
from intona.model.units import FRAMES_PER_S, Frames, to_frames

Integers = NDArray[np.int64]

_WORD_END = "|"
_VOWEL = re.compile("[aeiouy]")
_LEAST_PROBABILITY, _LEAST_PRIOR = 1e-4, 0.003
_PRIOR_WEIGHT = 0.8
_HEARING_S = 1.5
_CLEAR_LETTER_SHARE, _LEAST_TRUST = 0.3, 0.1
_NEAR_VOICE_S = 0.15
_SURE = 0.6
_DENSE_LETTERS_PER_S = 8
_LETTER_DELAY_S, _LETTER_SPREAD_S = 0.08, 0.3  # CTC gives a vowel after it begins, and a long one late
_STAMP_REACH_S = 1.0

# In natural log-odds, for a frame or for one step of the path.
_UNVOICED_LETTER_COST = 1.0
_REST_IN_LINE_COST = _VOICE_BETWEEN_LINES_COST = 0.06
_FREE_LETTER_COST = 2.0
_UNKNOWN_LETTER_COST = 0.2
_JUMP_COST, _SECTION_JUMP_COST = 45.0, 15.0  # at each end of a jump
_OFF_STAMP_COST = 20.0


class Emissions(NamedTuple):
    """`log_probabilities` is (frames, tokens), one row every `hop_s`. `tokens` maps letters to columns."""

    log_probabilities: NDArray[np.float32]
    hop_s: float
    tokens: Mapping[str, int]
    blank: int

    @property
    def letters(self) -> list[int]:
        return [column for token, column in self.tokens.items() if token.isalpha()]

    def clear_letters(self) -> NDArray[np.bool_]:
        """The frames in which the model is sure of a letter."""
        return self.log_probabilities[:, self.letters].max(axis=1) > np.log(_SURE)

    def dense_letters_s(self) -> NDArray[np.floating]:
        """The times of clear letters that more follow than a word's ending has."""
        times_s = np.flatnonzero(self.clear_letters()) * self.hop_s
        return times_s[
            np.searchsorted(times_s, times_s + 1) - np.arange(len(times_s)) >= _DENSE_LETTERS_PER_S
        ]


class FoundLine(NamedTuple):
    """`line`, which is the lyrics' line `place`, has a time on each syllable that was clearly heard.

    Of the `clear` frames of letters that the model hears there, `agreed` are the line's own.
    """

    place: int
    line: TextLine
    start_s: float
    end_s: float
    clear: int
    agreed: int


def align_lines(
    lines: Sequence[TextLine], emissions: Emissions, is_voiced: NDArray[np.bool_]
) -> list[FoundLine]:
    """The lines as they are sung: some may be missing, and some may come again."""
    scores, between = _scores(emissions, is_voiced)
    spellings = [_spell(line, emissions) for line in lines]
    states = [_with_blanks(tokens, emissions.blank) for tokens, _ in spellings]
    is_clear, best_tokens = emissions.clear_letters(), emissions.log_probabilities.argmax(axis=1)
    found = []
    for place, start, stop in _find_lines(lines, states, scores, between, emissions.hop_s):
        path = _viterbi(scores[start:stop], states[place])
        agrees = is_clear[start:stop] & (best_tokens[start:stop] == states[place][path])
        counts = int(is_clear[start:stop].sum()), int(agrees.sum())
        heard = set(path[agrees] // 2)
        timed = tuple(
            Syllable(
                syllable.text,
                (start + int(np.searchsorted(path, 2 * vowel))) * emissions.hop_s - _LETTER_DELAY_S,
                _LETTER_SPREAD_S,
            )
            if heard & {vowel - 1, vowel, vowel + 1}
            else syllable
            for syllable, vowel in zip(lines[place].syllables, spellings[place][1], strict=True)
        )
        line = replace(lines[place], syllables=timed)
        found.append(FoundLine(place, line, start * emissions.hop_s, stop * emissions.hop_s, *counts))
    return found


def _scores(emissions: Emissions, is_voiced: NDArray[np.bool_]) -> tuple[Frames, Frames]:
    """Of each token within a line, (frames, tokens + 1), and of a frame between lines.

    The last column is for what the model cannot spell, such as a digit. A speech model hears mostly blanks
    in song, so each token is weighed against its own prior, as in a hybrid recogniser. Where it hears no
    letters at all, as under backing vocals, it is not believed, and the pitch tracker's voicing decides.
    """
    chances = np.exp(emissions.log_probabilities, dtype=np.float64) + _LEAST_PROBABILITY
    frames = np.rint(np.arange(len(chances)) * emissions.hop_s * FRAMES_PER_S).astype(int)
    near_voice = maximum_filter1d(is_voiced, to_frames(2 * _NEAR_VOICE_S)).take(frames, mode="clip")
    priors = chances[near_voice].mean(axis=0) if near_voice.any() else chances.mean(axis=0)
    scores = np.log(chances) - _PRIOR_WEIGHT * np.log(priors + _LEAST_PRIOR)
    scores -= scores[:, [emissions.blank]]
    letters = chances[:, emissions.letters].sum(axis=1)
    heard = uniform_filter1d(letters, round(_HEARING_S / emissions.hop_s)) / _CLEAR_LETTER_SHARE
    scores *= np.clip(heard, _LEAST_TRUST, 1)[:, None]
    scores -= _UNVOICED_LETTER_COST * ~near_voice[:, None]
    scores[:, emissions.blank] = -_REST_IN_LINE_COST * ~near_voice
    any_token = np.maximum(scores.max(axis=1) - _FREE_LETTER_COST, 0)
    between = any_token - _VOICE_BETWEEN_LINES_COST * near_voice
    return np.column_stack([scores, any_token - _UNKNOWN_LETTER_COST]), between


def _spell(line: TextLine, emissions: Emissions) -> tuple[list[int], list[int]]:
    """A line's tokens, and the place among them of each syllable's vowel. Foreign letters are romanised."""
    columns = {letter.lower(): column for letter, column in emissions.tokens.items()}
    unknown = emissions.log_probabilities.shape[1]
    tokens: list[int] = []
    vowels = []
    for syllable in line.syllables:
        if syllable.text.startswith(" ") and _WORD_END in columns:
            tokens.append(columns[_WORD_END])
        spelt = "".join(c if c in columns else anyascii(c).lower() for c in syllable.text.lower())
        letters = [c for c in spelt if c in columns and c.isalpha()]
        vowels.append(len(tokens) + next((i for i, c in enumerate(letters) if _VOWEL.match(anyascii(c))), 0))
        tokens += [columns[letter] for letter in letters] or [unknown]
    return tokens, vowels


def _with_blanks(tokens: list[int], blank: int) -> Integers:
    states = np.full(2 * len(tokens) - 1, blank, np.int64)
    states[::2] = tokens
    return states


def _find_lines(
    lines: Sequence[TextLine], states: list[Integers], scores: Frames, between: Frames, hop_s: float
) -> list[tuple[int, int, int]]:
    """The place, first frame and end of each line on the best path."""
    firsts = np.cumsum([0, *map(len, states)])
    at_section = [True, *(line.starts_section for line in lines[1:]), True]
    jump_costs = np.where(at_section, _SECTION_JUMP_COST, _JUMP_COST)
    stamps = np.array([-1 if line.time_s is None else line.time_s / hop_s for line in lines], float)
    began, before = np.zeros((2, len(scores), len(lines)), np.int32)
    link = _pass_tokens(
        scores,
        between,
        np.concatenate(states),
        firsts,
        jump_costs,
        stamps,
        _STAMP_REACH_S / hop_s,
        began,
        before,
    )
    found = []
    while link >= 0:
        frame, index = divmod(int(link), len(lines))
        found.append((index, int(began[frame, index]), frame + 1))
        link = before[frame, index]
    return found[::-1]


@kernel
def _pass_tokens(
    scores: Frames,
    between: Frames,
    states: Integers,
    firsts: Integers,
    jump_costs: Frames,
    stamps: Frames,
    reach: float,
    began: NDArray[np.int32],
    before: NDArray[np.int32],
) -> int:
    """Viterbi that remembers only where lines begin and end (Young's token passing).

    Line i has the `states` from `firsts[i]`, and gap i lies before it. A link is `frame * lines + line`, for
    a line that ends there; `began` and `before`, (frames, lines), get its start and the link before it.
    Returns the best path's last link, or -1.
    """
    lines = len(firsts) - 1
    score, start, link = (
        np.full(len(states), -np.inf),
        np.zeros(len(states), np.int32),
        np.full(len(states), -1),
    )
    gap_score, gap_link = -jump_costs - _SECTION_JUMP_COST, np.full(lines + 1, -1)
    gap_score[0] = 0.0
    for frame in range(len(scores)):
        for line in range(lines):
            first, last = firsts[line], firsts[line + 1] - 1
            for state in range(last, first, -1):
                source = state - 1 if score[state - 1] > score[state] else state
                may_skip_blank = (state - first) % 2 == 0 and states[state] != states[state - 2]
                if may_skip_blank and score[state - 2] > score[source]:
                    source = state - 2
                score[state] = score[source] + scores[frame, states[state]]
                start[state], link[state] = start[source], link[source]
            is_off_stamp = stamps[line] >= 0 and abs(frame - stamps[line]) > reach
            entry = gap_score[line] - _OFF_STAMP_COST * is_off_stamp
            if entry > score[first]:
                score[first], start[first], link[first] = entry, frame, gap_link[line]
            score[first] += scores[frame, states[first]]
        gap_score[:] += between[frame]
        for line in range(lines):
            last = firsts[line + 1] - 1
            if score[last] > gap_score[line + 1]:
                began[frame, line], before[frame, line] = start[last], link[last]
                gap_score[line + 1], gap_link[line + 1] = score[last], frame * lines + line
        best = np.argmax(gap_score - jump_costs)
        for gap in range(lines + 1):
            jump = gap_score[best] - jump_costs[best] - jump_costs[gap]
            if jump > gap_score[gap]:
                gap_score[gap], gap_link[gap] = jump, gap_link[best]
    return gap_link[lines]


def _viterbi(scores: Frames, states: Integers) -> Integers:
    """The state at each frame of one line, from its first to its last."""
    skip_cost = np.where((np.arange(len(states)) % 2 == 0) & (states != np.roll(states, 2)), 0, np.inf)
    best = np.full(len(states) + 2, -np.inf)  # two places before the first state
    best[2] = scores[0, states[0]]
    steps = []
    for row in scores[1:, states]:
        ways = np.stack([best[2:], best[1:-1], best[:-2] - skip_cost])
        steps.append(ways.argmax(axis=0))
        best[2:] = ways.max(axis=0) + row
    path = [len(states) - 1]
    for step in reversed(steps):
        path.append(path[-1] - int(step[path[-1]]))
    return np.array(path[::-1])
