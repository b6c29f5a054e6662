"""The four diffusion models, and what they share.

generations/  a product line's sales, from launch to launch
viral/        a campaign's reach, from its invitation log
social/       first purchases, with a word-of-mouth survey
network/      the adopters' network, from an adoption curve
inference/    NUTS, sequential Monte Carlo, their diagnostics, and compiling with numba
analysis      the result that every model returns
bass, calendar, scoring, formatting, errors
"""
