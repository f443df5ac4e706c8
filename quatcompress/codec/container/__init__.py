"""A file's bytes: the envelope, and what each kind of section holds."""
