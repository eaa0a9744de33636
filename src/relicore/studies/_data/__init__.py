"""Reads life data and repair histories from CSV, TSV and xlsx files, as people save them.

`delimited` or `workbooks` gives the rows, and `headers` finds the header among them. `sheets` makes
the columns, and `roles` decides which is which, from the vocabulary in `words`. `lives` or
`histories` then builds the data. `readers` joins these steps.
"""
