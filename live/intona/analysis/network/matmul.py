"""The matrix product that a network spends its time in."""

from collections.abc import Callable

import numpy as np

from intona.dsp.kernel import in_place_kernel
from intona.model.units import Samples as Floats

Product = Callable[[Floats, Floats, Floats], None]


@in_place_kernel
def plain_product(out: Floats, source: Floats, weights: Floats) -> None:
    """out (rows, columns) += source @ weights (depth, columns); all contiguous, in whole tiles.

    Where `depth` is a multiple of the source's width, each row runs on into the next ones, which
    makes this a convolution along the rows.
    """
    for row in range(len(out)):
        target, values = out[row], source.reshape(-1)[row * source.shape[1] :]
        for k in range(len(weights)):
            for column in range(len(target)):
                target[column] += values[k] * weights[k, column]


def fastest_product() -> Product:
    """The same in vector tiles; or `plain_product`, if numba's internals have changed so that those fail."""
    try:
        from intona.analysis.network.tiled_product import tiled_product

        out, source, weights = (np.ones(size, np.float32) for size in ((12, 16), (12, 2), (2, 16)))
        tiled_product(out, source, weights)
    except Exception:  # a change there can raise anything
        return plain_product
    return tiled_product if (out == 3).all() else plain_product


add_product = fastest_product()
