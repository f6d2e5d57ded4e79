"""Finds the function that writes the mathematics of each asset type."""

from collections.abc import Callable
from typing import Any

from dr_compiler.model.builder import Contribution, FleetBuilder
from dr_compiler.registry import Parts

MODELS: Parts[Callable[[FleetBuilder[Any]], Contribution]] = Parts("model")
models = MODELS.register
