"""Maximum likelihood for censored life data."""
