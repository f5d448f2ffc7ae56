"""The HiGHS oracle: floating point proposes, and exact arithmetic checks."""
