"""What users read: sentences, tables, charts and the report.

A view turns data into `blocks`, which the terminal, the report and the dashboard then draw. So
all three say the same thing, and each escapes a user's names in one place.
"""
