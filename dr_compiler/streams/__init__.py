"""What a site pays or earns, a folder each. docs/architecture.md says what one holds."""

# `Spec` imports the streams' keys, which import its quantities, so it must begin to load first.
import dr_compiler.spec  # noqa: F401
