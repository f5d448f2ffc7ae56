"""The outer polyhedron of the pruned search, and the cuts that shrink it."""
