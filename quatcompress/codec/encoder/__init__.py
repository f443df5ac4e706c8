"""The choices that an encoder makes. No decoder imports this."""
