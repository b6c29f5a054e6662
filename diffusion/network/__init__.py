"""The adopters' network, read from the shape of an adoption curve (Dover, Goldenberg and Shapira)."""
