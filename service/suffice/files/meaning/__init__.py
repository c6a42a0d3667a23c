"""What a table means: which rows are subjects, and what their cells say."""
