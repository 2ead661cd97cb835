"""Fitting arrival processes whose gaps come from Erlang branches (Bražėnas 2019, chapters 3 and 4)."""
