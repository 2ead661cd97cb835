"""`python -m relmodel`."""

from relmodel.cli.app import app

app(prog_name="relmodel")
