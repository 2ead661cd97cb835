"""What a result shows: its tables and JSON, plots, diagrams and the HTML report."""
