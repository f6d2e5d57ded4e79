"""The general solvers that the methods call: HiGHS, or another that linopy finds."""
