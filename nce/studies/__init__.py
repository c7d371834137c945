"""The data sets behind the book, and their generation."""
