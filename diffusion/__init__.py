"""The four diffusion models, and the intervals, scores and sampling they share."""
