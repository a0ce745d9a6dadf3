"""Fit the thresholds of SiPTH's voicing tree, for the fewest frames misjudged.

python -m tools.fit.sipth DATA/fit
"""

import argparse
from itertools import islice, product
from pathlib import Path

import numpy as np

from offline_ref.sipth import chroma_contours, is_voiced
from tools.fit.evidence import solo_clips, true_midi
from tools.fit.rules import store

EVERY = 4  # of the clips: the reference is slow, and three thresholds need little data
SHORT, LONG, LOUD_DB = range(2, 12), (12, 16, 20, 30, 40), range(2, 26, 2)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("data", type=Path)
    contours, gains = [], []
    for clip in islice(solo_clips(parser.parse_args().data), 0, None, EVERY):
        truth = true_midi(clip, len(clip.samples) * 100 // clip.rate + 1)
        for contour in chroma_contours(clip.samples, clip.rate):
            labels = truth[contour.start :][: len(contour.f0)]
            if contour.periodic_run >= SHORT[0]:
                contours.append(contour)
                gains.append(np.sum(labels > 0) - np.sum(labels == 0))
    tree = max(
        product(SHORT, LONG, LOUD_DB),
        key=lambda tree: np.dot(gains, [is_voiced(contour, *tree) for contour in contours]),
    )
    store("voicing_tree", list(tree))


if __name__ == "__main__":
    main()
