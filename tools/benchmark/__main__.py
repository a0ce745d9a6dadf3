"""Measure Intona beside its peers, and write the tables and the plot of docs/benchmarks.md.

python -m tools.benchmark DATA/check PEERS_PYTHON [--only TABLE ...]
"""

import argparse
import functools
import os
import re
from pathlib import Path

from tools.benchmark.peers import ONE_THREAD

DOCS = Path(__file__).parents[2] / "docs"


def publish(name: str, rows: list[list[str]]) -> None:
    """Print the table, and put it after its marker in the page."""
    lines = [f"| {' | '.join(row)} |" for row in rows]
    table = "\n".join([lines[0], "|---" * len(rows[0]) + "|", *lines[1:]]) + "\n"
    print(table, flush=True)
    page, marker = DOCS / "benchmarks.md", f"<!-- table: {name} -->\n"
    page.write_text(re.sub(rf"{marker}(\|.*\n)*", lambda _: marker + table, page.read_text("utf-8")), "utf-8")


def main() -> None:
    os.environ.update(ONE_THREAD)  # before numpy loads
    from tools.benchmark import accuracy, cost, plot, precision

    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("check", type=Path)
    parser.add_argument("peers_python", type=Path)
    parser.add_argument(
        "--only", nargs="+", choices=[*accuracy.TABLES, "precision", "cpu", "memory", "start"]
    )
    parser.add_argument("--runs", type=Path, default=Path("runs"))
    args = parser.parse_args()
    judge = accuracy.Judge(args.check, args.peers_python, args.runs)
    makers = {name: functools.partial(judge.table, name) for name in accuracy.TABLES} | {
        "precision": precision.precision_table,
        "cpu": functools.partial(cost.cpu_table, args.check, args.peers_python),
        "memory": functools.partial(cost.memory_table, args.check),
        "start": functools.partial(cost.start_table, args.check),
    }
    for name in args.only or makers:
        publish(name, makers[name]())
        if name == "live":
            plot.plot(judge, DOCS / "images" / "delay.png")


if __name__ == "__main__":
    main()
