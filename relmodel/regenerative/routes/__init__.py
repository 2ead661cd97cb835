"""The ways to answer a question about a process. `choice` lists them, and chooses."""
