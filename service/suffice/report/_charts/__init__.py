"""Charts, by Matplotlib. Each draws on one set of axes, and `kinds` says which a cell has."""
