"""What a study's log means, from its entries alone. The server and the verifier share it."""
