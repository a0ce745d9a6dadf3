"""The sizes and delays that training and inference must agree on."""

import numpy as np

from intona.analysis.network.features import FRAME_FEATURES

TILE_ROWS, TILE_COLUMNS = 4, 16  # the matrix product works on whole tiles

# The pitch network's channels for each pitch. Telling a voice from a band takes more, and may cost more.
WIDTHS = {"solo": 16, "mix": 32}
ENTRY_EXTRA = 16  # the first layer is wider by this much
DILATIONS = (1, 2, 4, 8)  # each convolution sees this frame and the one so many before it
MEMORY, HEAD_WIDTH = 64, 48
HEAD_TAPS = (0, 4, 8, 12)  # the past states that the frame outputs read

# Traces of where the voice has been, as the share that each new frame takes: 40 ms, 200 ms and 1 s.
TRACE_RATES = (0.25, 0.05, 0.01)
TRACE_REACH = 4  # the present pitch is compared with the two quick traces, this many bins each way
RECALLED = len(TRACE_RATES) + 1
SUMMARY_EXTRA = 2 * (2 * TRACE_REACH + 1) + 2 + FRAME_FEATURES  # beside two poolings of the channels

# Outputs for each pitch. KEY is where the note will settle. The live ones
# describe the frame LIVE_DELAY behind the newest sample.
LIVE_PITCH, KEY, SETTLED_PITCH, PITCH_OUTPUTS = range(4)
LIVE_DELAY, SETTLED_DELAY = 2, 12

# Outputs for each frame, which the note network improves on:
# five logits, then a softmax over how long ago the present note began.
LIVE_VOICED, SETTLED_VOICED, ONSET, OFFSET, IN_NOTE, REST = range(6)
AGE_STEP_S, AGES = 0.02, 10  # the first age is the step just before the onset
HELD = REST + 1 + AGES
FRAME_OUTPUTS = HELD + 1

# The note network weighs the bins around the pitch network's likeliest key, and one class for all the rest.
WINDOW = 16
HISTORY_SPANS_S = (30.0, 3.0)  # it is told which pitches were held within each of these
PITCH_LAGS = (0, 1, 2, 3, 5, 7, 10, 14, 18, 24)  # and where the voice was, so many frames ago
MAINS_LAGS = (267, 320, 800, 1600)  # and how well the wave repeats after whole periods of 50 or 60 Hz
SCOOP_REACH = 5  # and, up to so many bins either way, how far from its pitch each note began
SINGER_INPUTS = 2 * WINDOW + 2 * SCOOP_REACH + 3
STEPS_PER_SEMITONE, STEPS = 4, 2 * WINDOW  # its answer is twice as fine as the bins

# Where each group of its inputs begins. The pitch network's features, state and outputs come last.
CHROMA = 1 + WINDOW * (3 + len(HISTORY_SPANS_S))
CONTOUR = CHROMA + 24
SINGER = CONTOUR + len(PITCH_LAGS) + 9
TUNING = SINGER + SINGER_INPUTS
MAINS = TUNING + STEPS + STEPS_PER_SEMITONE + 2
FRAME = MAINS + len(MAINS_LAGS)
NOTE_INPUTS = FRAME + FRAME_FEATURES + MEMORY + FRAME_OUTPUTS

# One small layer, the same at every step, weighs what is known of that pitch. Each plane of it is the mean of
# two inputs: of bins, of the scale at a unison, semitone, fifth and tritone, and of the tuning.
_BINS = np.array([np.arange(STEPS) // 2, np.minimum(np.arange(1, STEPS + 1) // 2, WINDOW - 1)])
_STEPS = np.tile(np.arange(STEPS), (2, 1))
STEP_PLANES = np.stack(
    [
        *(first + _BINS for first in (0, *range(WINDOW + 1, CHROMA, WINDOW), SINGER, SINGER + WINDOW)),
        *(CHROMA + (_BINS - WINDOW // 2 + 2 * interval) % 24 for interval in (0, 1, -1, 7, -7, 6)),
        TUNING + _STEPS,
        TUNING + STEPS + _STEPS % STEPS_PER_SEMITONE,
    ],
    axis=-1,
)
# It is also told its distance from the last note, the live pitch and the newest: these inputs.
ANCHORS, ANCHOR_SCALE_ST = (TUNING - 1, MAINS - 2, MAINS - 1), 3.0
STEP_FEATURES, STEP_WIDTH = STEP_PLANES.shape[-1] + 2 * len(ANCHORS), TILE_COLUMNS

NOTE_MEMORY, LIVE_WIDTH, SETTLED_WIDTH = 128, 96, 48
NOTE_DELAY, NOTE_TAPS = 20, (0, 7, 12, 16, 20)  # where notes begin and end is told this much later

# Its live outputs are the steps, the ages as above, voicing, and the step layer's biases and outer weights.
NOTE_AGES = STEPS + 1
NOTE_VOICED = NOTE_AGES + AGES + 2
STEP_BIASES, STEP_GATES, LIVE_OUTPUTS = (NOTE_VOICED + 1 + n * STEP_WIDTH for n in range(3))
SETTLED_OUTPUTS = 4  # voiced, onset, offset, within a note
