"""Make the network that follows a lead voice again. It takes about two hours on one core.

    python -m tools.training DATA/fit

A run that is stopped goes on where it was. The graph goes into the package.
"""

import argparse
from pathlib import Path

from intona.analysis.network.shape import GRAPH
from tools.training import corpus, graph, label, loop, train, words
from tools.training.cache import Cache, digest
from tools.training.model import Network
from tools.training.run import Run

START = Path(__file__).with_name("start.onnx.gz")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("fit", type=Path)
    parser.add_argument("--start", type=Path, default=START, help="the graph whose weights it starts from")
    parser.add_argument("--without", default="", metavar="SET", help="leave a set out whole")
    parser.add_argument("--size", type=float, default=1.0, help="the share of all steps and scenes")
    parser.add_argument("--runs", type=Path, default=Path("runs"), help="for checkpoints and caches")
    parser.add_argument("--output", type=Path, default=GRAPH)
    args = parser.parse_args()
    loop.prepare_process(seed=1)
    run, network = Run(args.fit, Cache(args.runs), args.size), Network().to(loop.DEVICE)
    graph.load(network, args.start)
    fitted, held = corpus.load(args.fit, run.cache)
    fitted, held = label.with_labels(fitted.without(args.without), held, run)
    fitted = words.with_words(fitted, run, *words.WORDS)
    train.train(network, fitted, held, run, digest(args.start))
    graph.export(network, args.output)


if __name__ == "__main__":
    main()
