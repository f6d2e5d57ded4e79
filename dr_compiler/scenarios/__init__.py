"""From a spec and its measurements to the site that is planned, in every scenario."""

from dr_compiler.scenarios.build import build_site, read_records, unseen_site
from dr_compiler.scenarios.mean import mean_site
from dr_compiler.scenarios.site import Site
from dr_compiler.scenarios.stock import Purpose

__all__ = ["Purpose", "Site", "build_site", "mean_site", "read_records", "unseen_site"]
