"""The asset types that come with drc, a folder each. docs/architecture.md says what one holds.

No stage imports these. They register as another package's types do, and are found by `type`.
"""
