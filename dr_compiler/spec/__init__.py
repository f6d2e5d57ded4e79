"""The spec: what a user writes about a campus, read into frozen and checked models."""

from dr_compiler.spec.campus import Spec
from dr_compiler.spec.loading.loader import load

__all__ = ["Spec", "load"]
