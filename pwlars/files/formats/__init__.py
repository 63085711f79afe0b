"""One reader for each format but delimited text."""
