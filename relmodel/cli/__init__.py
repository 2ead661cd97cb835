"""The `relmodel` command: arguments in, tables out."""
