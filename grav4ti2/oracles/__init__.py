"""Linear oracles: each maximizes a linear cost over the integer points of a program."""
