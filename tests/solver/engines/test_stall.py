import math

from dr_compiler.solver.engines.stall import Effort, StallWatch


def first_stall(gaps, patience=10):
    watch = StallWatch(patience)
    for step, gap in enumerate(gaps):
        watch.observe(step, gap, 0.0)
        if watch.stalled:
            return step
    return None


def test_a_gap_that_stands_or_creeps_stalls():
    assert first_stall([5.0] * 99) == first_stall([5 - 0.01 * n for n in range(99)]) == 11


def test_a_gap_that_keeps_closing_does_not():
    assert first_stall([0.8 ** (n // 10) for n in range(99)]) is None


def test_patience_counts_from_the_first_solution():
    assert first_stall([math.inf] * 50 + [5.0] * 50) == 61


def test_a_larger_program_gets_fewer_steps_but_always_some():
    small, large, vast = map(Effort.THOROUGH.patience, (10**3, 10**4, 10**9))
    assert small == 10 * large > vast > 0
