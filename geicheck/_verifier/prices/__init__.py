"""What follows from prices alone: payoffs, state prices and arbitrage."""
