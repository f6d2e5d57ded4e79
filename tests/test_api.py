"""The mistakes of those who call drc from Python."""

import pytest

import dr_compiler as drc
from tests.campuses import content, load, spec_from


def test_a_spec_that_was_not_compiled_is_told_so():
    spec = spec_from(content({"base": load("5 kW")}, [0.1] * 12))
    with pytest.raises(TypeError, match=r"solve\(compile\(spec\)\)"):
        drc.solve(spec)
