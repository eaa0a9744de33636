"""Reads life data and repair histories from CSV, TSV and xlsx files, as people save them."""
