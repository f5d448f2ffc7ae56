"""The source of randomness of the property tests."""

from hypothesis import strategies as st

# Seeded generators: Hypothesis's own draws favour zeros, which make programs trivial.
generators = st.randoms(use_true_random=True)
