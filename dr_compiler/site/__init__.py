"""From a spec and its measurements to the site that is planned, in every scenario."""

from dr_compiler.site.build import build_site, read_records, unseen_site
from dr_compiler.site.inputs import Purpose
from dr_compiler.site.mean import mean_site
from dr_compiler.site.site import Site

__all__ = ["Purpose", "Site", "build_site", "mean_site", "read_records", "unseen_site"]
