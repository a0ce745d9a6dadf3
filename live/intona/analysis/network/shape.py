"""What the network's outputs mean. Training and the estimator must agree on these."""

from pathlib import Path

GRAPH = Path(__file__).with_name("lead.onnx.gz")

# The odds of each pitch: now, where the note will settle, and with hindsight.
LIVE_PITCH, KEY, SETTLED_PITCH, PITCH_OUTPUTS = range(4)
# How many frames behind the newest sample lie the live pitch, the settled pitch, and the bounds of notes.
LIVE_DELAY, SETTLED_DELAY, NOTE_DELAY = 2, 12, 20

# Where the note will settle, in finer steps around the likeliest bin, with one class for all else.
STEPS, STEPS_PER_SEMITONE = 32, 4
# How long ago the note began: a rest, so many steps of age from just before the onset, and any older note.
AGES, AGE_STEP_S = 10, 0.02
# Chances. SEVERAL is that of several voices of like strength.
LIVE_VOICED, SETTLED_VOICED, SEVERAL, ONSET, OFFSET, IN_NOTE, FLAGS = range(7)

# The network keeps traces of the voice's pitch over these spans. The last two are the singer's habits.
TRACE_SPANS_S = (0.04, 0.2, 1.0, 4.0, 30.0)

MAINS_MIDI = (34.506, 43.350, 46.506)  # 60, 100 and 120 Hz
