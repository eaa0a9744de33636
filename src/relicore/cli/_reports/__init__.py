"""The report on each kind of result, as lines that serve both the terminal and the page."""
