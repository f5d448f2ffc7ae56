"""Bridges to CVXPY, scikit-learn and Dask. Each needs its extra."""
