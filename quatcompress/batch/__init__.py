"""Running a task over many files. Nothing here parses a command line or shows anything."""
