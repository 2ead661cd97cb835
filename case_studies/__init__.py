"""Worked studies. Run each from the checkout, as in `python -m case_studies.two_machines`."""
