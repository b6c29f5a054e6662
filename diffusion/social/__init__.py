"""Toubia, Goldenberg and Garcia's diffusion models, fitted to first purchases and a word-of-mouth survey."""
