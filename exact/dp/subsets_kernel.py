"""The compiled inner loops of the subset DP.

``table[s]`` is the earliest finish of the set of jobs whose bits are set in ``s``. Both kernels
fill whole blocks of consecutive sets, and need every block with one high bit fewer to be done.

The vector type is spelled out because numba does not vectorise loops this short; LLVM splits it into
whatever registers the processor has. It lives in this file, whose text keeps the kernels' cache fresh.
"""

import math
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic, models, register_model

from celadon.model.numbers.arrays import Floats, Indices
from celadon.runtime.compiler import Matrix, kernel

LANES = 8
TILE = 64  # eight vectors, which stay in registers while every higher bit is tried

_VECTOR = ir.VectorType(ir.DoubleType(), LANES)
_LANE_INDEX = ir.IntType(32)


class Vector(types.Type):  # type: ignore[misc]
    """Eight doubles: the sets that differ only in the three lowest bits."""


vector = Vector("celadon_vector")
register_model(Vector)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


def _address(context: Any, builder: Any, array_type: Any, array: Any, index: Any) -> Any:
    data = context.make_array(array_type)(context, builder, array).data
    return builder.bitcast(builder.gep(data, [index]), _VECTOR.as_pointer())


def _shuffle(builder: Any, value: Any, lanes: list[int]) -> Any:
    return builder.shuffle_vector(value, value, ir.Constant(ir.VectorType(_LANE_INDEX, LANES), lanes))


def _load(_: Any, array: Any, index: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, array, *arguments), align=8)

    return vector(array, types.intp), emit


def _store(_: Any, array: Any, index: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[2], _address(context, builder, array, *arguments[:2]), align=8)

    return types.void(array, types.intp, vector), emit


def _spread(_: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        first = builder.insert_element(ir.Constant(_VECTOR, None), arguments[0], _LANE_INDEX(0))
        return _shuffle(builder, first, [0] * LANES)

    return vector(types.float64), emit


def _emit_relax(builder: Any, best: Any, start: Any, effect: Any, rate: Any, basic_time: Any) -> Any:
    """min(best, start + effect * (rate * start + basic_time)), lane by lane."""
    fused = ("contract",)
    work = builder.fadd(builder.fmul(rate, start, flags=fused), basic_time, flags=fused)
    finish = builder.fadd(start, builder.fmul(effect, work, flags=fused), flags=fused)
    return builder.select(builder.fcmp_ordered("<", finish, best), finish, best)


def _relax(_: Any, best: Any, start: Any, effect: Any, rate: Any, basic_time: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _emit_relax(builder, *arguments)

    return vector(vector, vector, vector, vector, vector), emit


# The twelve steps among the eight lanes, as {lane: job added}, in rounds by the size of the set.
_LANE_ROUNDS = (
    ({1: 0, 2: 1, 4: 2},),
    ({3: 0, 5: 0, 6: 1}, {3: 1, 5: 2, 6: 2}),
    ({7: 0}, {7: 1}, {7: 2}),
)


def _settle(_: Any, best: Any, effect: Any, rates: Any, basic_times: Any) -> Any:
    """Try the three lowest jobs. A lane that sits a step out starts from itself, which cannot lower it."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        best, effect, rates, basic_times = arguments
        for steps in _LANE_ROUNDS:
            before = best
            for step in steps:
                sources = [lane ^ 1 << step[lane] if lane in step else lane for lane in range(LANES)]
                jobs = [step.get(lane, 0) for lane in range(LANES)]
                rate, basic_time = _shuffle(builder, rates, jobs), _shuffle(builder, basic_times, jobs)
                best = _emit_relax(
                    builder, best, _shuffle(builder, before, sources), effect, rate, basic_time
                )
        return best

    return vector(vector, vector, vector, vector), emit


def _bit_count(_: Any, bits: Any) -> Any:
    return types.intp(types.intp), lambda context, builder, signature, arguments: builder.ctpop(arguments[0])


load, store, spread, relax, settle, bit_count = map(
    intrinsic, (_load, _store, _spread, _relax, _settle, _bit_count)
)


@kernel
def fill_blocks(
    table: Floats, blocks: Indices, block_bits: int, effects: Floats, rates: Floats, basic_times: Floats
) -> None:
    """Fill blocks of plain times. ``effects[8 k + lane]`` is r**a for a set of k + |lane| free jobs."""
    low_rates, low_times = load(rates, 0), load(basic_times, 0)
    for block in blocks:
        for tile in range(block << block_bits, (block + 1) << block_bits, TILE):
            size = bit_count(tile)
            e0, e1 = load(effects, LANES * size), load(effects, LANES * (size + 1))
            e2, e3 = load(effects, LANES * (size + 2)), load(effects, LANES * (size + 3))
            # v<k> holds the sets tile + 8k .. tile + 8k + 7, and takes e<number of bits in k>.
            v0 = v1 = v2 = v3 = v4 = v5 = v6 = v7 = spread(np.inf)
            if tile == 0:
                v0 = load(table, 0)  # the empty set, then seven infinities
            rest = tile
            while rest:
                bit = rest & -rest
                rest ^= bit
                job, source = bit_count(bit - 1), tile ^ bit
                rate, time = spread(rates[job]), spread(basic_times[job])
                v0 = relax(v0, load(table, source), e0, rate, time)
                v1 = relax(v1, load(table, source + 8), e1, rate, time)
                v2 = relax(v2, load(table, source + 16), e1, rate, time)
                v3 = relax(v3, load(table, source + 24), e2, rate, time)
                v4 = relax(v4, load(table, source + 32), e1, rate, time)
                v5 = relax(v5, load(table, source + 40), e2, rate, time)
                v6 = relax(v6, load(table, source + 48), e2, rate, time)
                v7 = relax(v7, load(table, source + 56), e3, rate, time)

            # Jobs 3, 4 and 5 link the eight vectors, and jobs 0, 1 and 2 the lanes of each.
            r3, r4, r5 = spread(rates[3]), spread(rates[4]), spread(rates[5])
            p3, p4, p5 = spread(basic_times[3]), spread(basic_times[4]), spread(basic_times[5])
            v0 = settle(v0, e0, low_rates, low_times)
            v1 = settle(relax(v1, v0, e1, r3, p3), e1, low_rates, low_times)
            v2 = settle(relax(v2, v0, e1, r4, p4), e1, low_rates, low_times)
            v4 = settle(relax(v4, v0, e1, r5, p5), e1, low_rates, low_times)
            v3 = settle(relax(relax(v3, v1, e2, r4, p4), v2, e2, r3, p3), e2, low_rates, low_times)
            v5 = settle(relax(relax(v5, v1, e2, r5, p5), v4, e2, r3, p3), e2, low_rates, low_times)
            v6 = settle(relax(relax(v6, v2, e2, r5, p5), v4, e2, r4, p4), e2, low_rates, low_times)
            v7 = relax(relax(relax(v7, v3, e3, r5, p5), v5, e3, r4, p4), v6, e3, r3, p3)
            v7 = settle(v7, e3, low_rates, low_times)
            store(table, tile, v0)
            store(table, tile + 8, v1)
            store(table, tile + 16, v2)
            store(table, tile + 24, v3)
            store(table, tile + 32, v4)
            store(table, tile + 40, v5)
            store(table, tile + 48, v6)
            store(table, tile + 56, v7)


@kernel
def fill_blocks_in_logs(
    table: Floats, blocks: Indices, block_bits: int, growth: Matrix, work: Matrix, releases: Floats
) -> None:
    """Fill blocks of log times, for overflow or release dates. The matrices are by set size - 1, and job."""
    for block in blocks:
        for subset in range(max(block << block_bits, 1), (block + 1) << block_bits):
            row = bit_count(subset) - 1
            best = np.inf
            rest = subset
            while rest:
                bit = rest & -rest
                rest ^= bit
                job = bit_count(bit - 1)
                grown, added = max(table[subset ^ bit], releases[job]) + growth[row, job], work[row, job]
                finish = max(grown, added)
                if finish < best:
                    # Beyond a distance of 40, the smaller part is under 1e-17 of the sum.
                    if abs(grown - added) < 40:
                        finish += math.log1p(math.exp(-abs(grown - added)))
                    best = min(best, finish)
            table[subset] = best
