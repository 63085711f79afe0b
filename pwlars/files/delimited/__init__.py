"""CSV and its relatives: the encoding, the separator, the rows and their fields."""
