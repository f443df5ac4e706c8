"""Reading, writing and measuring images. docs/inputs.md lists what happens to each kind."""
