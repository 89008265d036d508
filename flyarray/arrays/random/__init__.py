"""Random arrays and swarms: distributions, closed-form statistics and Monte Carlo."""
