"""The five diffusion models, and what they share.

generations/  a product line's sales, from launch to launch
catalogue/    each launch's sales, from those of launches like it
viral/        a campaign's reach, from its invitation log
social/       first purchases, with a word-of-mouth survey
network/      the adopters' network, from an adoption curve
inference/    NUTS, sequential Monte Carlo, their diagnostics, and compiling with numba
analysis      the result that every model returns
scenario      a what-if
decisions     the chance of a target, and how many to build
bass, calendar, scoring, formatting, user_ranges, errors
"""
