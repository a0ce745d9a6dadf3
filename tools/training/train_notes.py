"""Train the note network of `solo` or `mix`, after its pitch network and `tools.training.label`.

    python -m tools.training.train_notes DATA/fit solo [--without pjs]

The weights go into the package.
"""

from pathlib import Path

import numpy as np
import torch

from intona.analysis.network import shape
from intona.analysis.network.weights import FOLDER
from tools.training import corpus, examples, label, loop, note_model
from tools.training.weights import load_weights, save_weights

# For each set: the hours of scenes that are made, and its share in training.
LESSONS = {
    "solo": {
        "ssvd": (3, 22),
        "pjs": (1, 11),
        "mir1k": (2.5, 19),
        "gtsinger": (1, 7),
        "makam": (0.4, 2),
        "csd": (0.2, 1),
        "spoken-words": (2.5, 12),
        "ssvd-words": (0.7, 4),
        "sung-words": (1.5, 11),
        "pjs-words": (0.7, 4),
        "additive": (1.3, 9),
        "vibrato": (1, 12),
        "mains": (1, 14),
    },
    "mix": {
        "ssvd": (0.7, 11),
        "pjs": (0.4, 6),
        "mir1k": (3, 46),
        "gtsinger": (1, 14),
        "makam": (0.3, 4),
        "csd": (0.3, 4),
        "spoken-words": (0.5, 6),
        "additive": (0.6, 7),
        "straight": (0.5, 7),
        "corrected-words": (0.5, 5),
    },
}
STEPS, RATE, BATCH, FRAMES = 6000, 3e-3, 24, 200
UNSETTLED = shape.NOTE_DELAY  # an excerpt's first frames lack their past


def main() -> None:
    parser = loop.options(__doc__)
    parser.add_argument("name", choices=LESSONS)
    parser.add_argument("--without", default="", metavar="SET", help="leave a set out whole")
    parser.add_argument("--start-from", type=Path)
    parser.add_argument("--rate", type=float, default=RATE)
    parser.add_argument("--output", type=Path)
    args = parser.parse_args()
    loop.prepare_process(args.seed)
    fitted, held = (label.with_labels(clips, args.runs) for clips in corpus.load_cached(args.fit, args.runs))
    rng, model = np.random.default_rng(args.seed), note_model.NoteModel().to(loop.DEVICE)
    if args.start_from:
        load_weights(model, args.start_from)
    lessons = examples.Examples(fitted.without(args.without), args.fit, args.runs, args.name)
    sets = [
        (lessons.of(name, hours), share)
        for name, (hours, share) in LESSONS[args.name].items()
        if name.removesuffix("-words") != args.without
    ]
    checks = examples.Examples(held, args.fit, args.runs, args.name)
    validation = [np.array(checks.of(name, 0.2, "-held")) for name in ("ssvd", "pjs", "mir1k")]
    del fitted, held, lessons, checks
    memory = tuple(torch.zeros(1, BATCH, shape.NOTE_MEMORY, device=loop.DEVICE) for _ in range(2))

    def losses() -> torch.Tensor:
        nonlocal memory
        table, is_start = examples.draw(rng, sets, BATCH, FRAMES)
        # The other excerpts inherit a state, so the network learns to run for ever, and to forget.
        memory = tuple(part.detach() * ~is_start[:, None] for part in memory)
        *outputs, memory = model(table[..., : shape.NOTE_INPUTS], memory)
        counts = is_start[:, None] | (torch.arange(FRAMES, device=loop.DEVICE) >= UNSETTLED)
        return note_model.losses(*outputs, table)[counts].mean(0)

    def held_back_losses() -> torch.Tensor:
        tables = (torch.from_numpy(table).to(loop.DEVICE).float() for table in validation)
        return torch.cat(
            [note_model.losses(*model(t[..., : shape.NOTE_INPUTS])[:2], t).mean((0, 1)) for t in tables]
        )

    checkpoint = args.runs / f"{args.name}.notes{args.without and '-without-' + args.without}.pt"
    loop.optimise(model, losses, held_back_losses, args.steps or STEPS, args.rate, checkpoint)
    save_weights(model, args.output or FOLDER / f"{args.name}.notes.npz")


if __name__ == "__main__":
    main()
