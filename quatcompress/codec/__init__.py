"""The .qcz format. docs/codec/format.md is its specification."""
