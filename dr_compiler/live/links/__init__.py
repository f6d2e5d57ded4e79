"""The service's links to equipment and to the utility. docs/equipment.md describes them."""

from dr_compiler.live.links.events import Event, with_events
from dr_compiler.live.links.interface import Command, Host, Links, Mean, Observation
from dr_compiler.live.links.opener import open_links

__all__ = ["Command", "Event", "Host", "Links", "Mean", "Observation", "open_links", "with_events"]
