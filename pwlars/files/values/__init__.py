"""What is written in a cell: a number, a date, a word or nothing."""
