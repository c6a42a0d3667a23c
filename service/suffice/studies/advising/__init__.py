"""Work that someone asks for and that decides nothing: forecasts, simulations, second opinions."""
