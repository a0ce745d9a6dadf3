"""The sizes and delays that training and inference must agree on."""

from intona.analysis.network.features import FRAME_FEATURES

# Channels for each pitch. Telling a voice from a band takes more, and may cost more.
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

# Outputs for each pitch. The live ones describe the frame LIVE_DELAY behind the newest sample.
LIVE_PITCH, KEY, SETTLED_PITCH, PITCH_OUTPUTS = range(4)
LIVE_DELAY, SETTLED_DELAY = 2, 12

# Outputs for each frame: five logits, then a softmax over how long ago the present note began.
LIVE_VOICED, SETTLED_VOICED, ONSET, OFFSET, IN_NOTE, REST = range(6)
AGE_STEP_S, AGES = 0.02, 10  # the first age is the step just before the onset
HELD = REST + 1 + AGES
FRAME_OUTPUTS = HELD + 1

# The singer's habit: a convolution over the bins near the likeliest key. Its planes are the network's odds,
# the pitches held within each of these spans, and those that have followed the note before.
HABIT_SPANS_S = (30.0, 4.0, 0.5)
HABIT_PLANES = len(HABIT_SPANS_S) + 2
HABIT_BINS, HABIT_TAPS, HABIT_WIDTH = 16, 5, 16
HABIT_CONTEXT = AGES + 2 + 3  # the odds of each age, and three numbers about the singer
