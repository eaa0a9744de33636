"""Small tools that every kernel may use."""
