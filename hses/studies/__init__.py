"""Studies of a game and of the methods. Each is a function that returns pandas tables."""
