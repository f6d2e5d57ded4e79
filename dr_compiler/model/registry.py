"""Finds the function that writes the mathematics of each asset type and each stream."""

from collections.abc import Callable
from typing import Any

from dr_compiler.model.builder import Builder, Contribution, FleetBuilder
from dr_compiler.model.meter import RevenueMeter
from dr_compiler.model.terms import Terms
from dr_compiler.registry import Parts, StreamParts

MODELS: Parts[Callable[[FleetBuilder[Any]], Contribution]] = Parts("model")
models = MODELS.register

STREAM_MODELS: Parts[Callable[[Builder, Any, RevenueMeter], list[Terms]]] = StreamParts("model")
"""Each gives its costs, by scenario or by scenario and time."""
stream_models = STREAM_MODELS.register
