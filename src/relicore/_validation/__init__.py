"""The published tables behind `relicore validate`.

Each source has a file of cases in `data`, and a module of the same name with two functions:
`describe` puts a case in words, and `recompute` gives its figures through the public API.
"""
