"""How much testing a plan will take and how often it will be wrong, by simulating its stop rule."""
