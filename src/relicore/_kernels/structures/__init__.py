"""Decision diagrams: building them, and reading probabilities and minimal sets from them."""
