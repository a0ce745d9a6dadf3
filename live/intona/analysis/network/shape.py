"""The sizes and delays that training and inference must agree on."""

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
NOTE_INPUTS = (
    (WINDOW + 1)
    + WINDOW * (2 + len(HISTORY_SPANS_S))
    + 24
    + len(PITCH_LAGS)
    + 9
    + SINGER_INPUTS
    + len(MAINS_LAGS)
    + FRAME_FEATURES
    + MEMORY
    + FRAME_OUTPUTS
)
NOTE_MEMORY, LIVE_WIDTH, SETTLED_WIDTH = 128, 96, 48
NOTE_DELAY, NOTE_TAPS = 20, (0, 7, 12, 16, 20)  # where notes begin and end is told this much later

# Its live outputs are the keys, the ages as above, and voicing. Its settled ones are four logits.
NOTE_AGES = WINDOW + 1
NOTE_VOICED = NOTE_AGES + AGES + 2
LIVE_OUTPUTS, SETTLED_OUTPUTS = NOTE_VOICED + 1, 4  # voiced, onset, offset, within a note
