"""Results and references as CSV files: reading, writing and comparing. No Firedrake here."""
