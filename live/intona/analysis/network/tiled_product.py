"""The matrix product in tiles, written in LLVM's portable vector types. This uses numba's internals.

numba's own vectoriser stores each partial sum to memory. These tiles keep the sums in registers, on any
processor, and are several times faster.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.codegen import get_host_cpu_features
from numba.extending import intrinsic

from intona.analysis.network.shape import TILE_COLUMNS, TILE_ROWS
from intona.dsp.kernel import in_place_kernel
from intona.model.units import Samples as Floats

# AVX-512 holds a row of a tile in one register, and needs eight sums in flight to keep busy.
_TALL_ROWS = 8 if "+avx512f" in get_host_cpu_features() else TILE_ROWS


def _tile(tile_rows: int) -> Any:
    @intrinsic
    def add_tile(
        _: Any, out: Any, source: Any, weights: Any, at: Any, source_at: Any, column: Any, step: Any
    ) -> Any:
        """out[at + r * columns + c] += Σ source[source_at + r * step + k] * weights[k, column + c]."""

        def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
            out, source, weights = (
                context.make_array(kind)(context, builder, value)
                for kind, value in zip(signature.args[:3], args[:3], strict=True)
            )
            at, source_at, column, step = args[3:]
            depth, columns = cgutils.unpack_tuple(builder, weights.shape)
            vector = ir.VectorType(ir.FloatType(), TILE_COLUMNS)
            first_lane = ir.Constant(ir.VectorType(ir.IntType(32), TILE_COLUMNS), None)

            def address(array: Any, start: Any, row: Any, stride: Any) -> Any:
                return builder.gep(array.data, [builder.add(start, builder.mul(row, stride))])

            def as_vector(pointer: Any) -> Any:
                return builder.bitcast(pointer, vector.as_pointer())

            rows = [ir.Constant(at.type, row) for row in range(tile_rows)]
            targets = [as_vector(address(out, at, row, columns)) for row in rows]
            sums = [cgutils.alloca_once_value(builder, builder.load(target, align=4)) for target in targets]
            with cgutils.for_range(builder, depth) as loop:
                weight = builder.load(as_vector(address(weights, column, loop.index, columns)), align=4)
                for row, total in zip(rows, sums, strict=True):
                    value = builder.load(address(source, builder.add(source_at, loop.index), row, step))
                    spread = builder.insert_element(ir.Constant(vector, None), value, ir.IntType(32)(0))
                    spread = builder.shuffle_vector(spread, spread, first_lane)
                    product = builder.fmul(spread, weight, flags=("contract",))
                    builder.store(builder.fadd(builder.load(total), product, flags=("contract",)), total)
            for target, total in zip(targets, sums, strict=True):
                builder.store(builder.load(total), target, align=4)

        return types.void(out, source, weights, types.intp, types.intp, types.intp, types.intp), emit

    return add_tile


_add_tile, _add_tall_tile = _tile(TILE_ROWS), _tile(_TALL_ROWS)


@in_place_kernel
def tiled_product(out: Floats, source: Floats, weights: Floats) -> None:
    """As `matmul.plain_product`. The tiles have no bounds checks of their own."""
    rows, columns = out.shape
    step = source.shape[1]
    if rows % TILE_ROWS or columns % TILE_COLUMNS or (rows - 1) * step + len(weights) > source.size:
        raise ValueError("shapes do not fit the tiles")
    tall = rows - rows % _TALL_ROWS
    for row in range(0, tall, _TALL_ROWS):
        for column in range(0, columns, TILE_COLUMNS):
            _add_tall_tile(out, source, weights, row * columns + column, row * step, column, step)
    for row in range(tall, rows, TILE_ROWS):
        for column in range(0, columns, TILE_COLUMNS):
            _add_tile(out, source, weights, row * columns + column, row * step, column, step)
