"""The value streams: what a site pays or earns, a folder each. `site.stream` has their base."""

# `Spec` imports the streams' keys, which import its quantities, so it must begin to load first.
import dr_compiler.spec  # noqa: F401
