"""The kinds of item, the plan and the stop rule."""
