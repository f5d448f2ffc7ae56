"""The pricers, which find the best patterns of every brick under given costs."""
