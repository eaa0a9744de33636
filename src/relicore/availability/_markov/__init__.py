"""State models, and the Markov chains that some of them are."""
