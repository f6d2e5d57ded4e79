"""The asset types that come with drc, a folder each: see docs/explanation/architecture.md.

No stage imports these. They register as another package's types do, and are found by `type`.
"""
