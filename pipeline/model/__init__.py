"""Models as arrays plus structures, and the checker that judges points against them."""
