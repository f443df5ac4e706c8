"""The .qcz format. docs/format.md is its specification."""
