"""Windows that open or close within a step."""

import math
from collections.abc import Iterator, Mapping

import numpy as np
from pydantic import BaseModel

from dr_compiler.site.sense.evidence import Evidence
from dr_compiler.spec.equipment.assets import Remarks
from dr_compiler.spec.quantities.values import KeyPath, Window
from dr_compiler.spec.quantities.week import Hours, Week, edges_of

_BY_STEP = ("hours", "window")
"""The keys that hold for whole steps, where they take a week. Stays and events are exact."""


def within_steps(evidence: Evidence) -> Remarks:
    timeline, told = evidence.site.timeline, set[tuple[Hours, object]]()
    for keys, hours in _windows(evidence.site.spec, ()):
        if (hours, keys[0]) in told or timeline.meets(edges_of(hours)):
            continue
        told.add((hours, keys[0]))
        share = timeline.share_inside(hours)
        if (cut := np.flatnonzero((share > 0) & (share < 1))).size:
            step, start = round(60 * timeline.step), timeline.starts[cut[0]]
            yield (
                keys,
                f"The window {hours} opens or closes within a step of {step} min, first in that "
                f"from {start:%Y-%m-%d %H:%M}. A step is in a window if it starts in it, and has "
                "every demand charge that it touches. With `horizon.step: "
                f"{math.gcd(step, 60, *edges_of(hours))} min` they would meet.",
            )


def _windows(value: object, keys: KeyPath) -> Iterator[tuple[KeyPath, Hours]]:
    if isinstance(value, BaseModel):
        for name, field in type(value).model_fields.items():
            own = getattr(value, name)
            if not isinstance(own, Window | Week):
                yield from _windows(own, (*keys, name))
            elif name in _BY_STEP and field.annotation is not Window:
                yield (*keys, name), own
    elif isinstance(value, Mapping | tuple):
        for key, each in value.items() if isinstance(value, Mapping) else enumerate(value):
            yield from _windows(each, (*keys, key))
