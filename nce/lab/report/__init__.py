"""The HTML report that a command writes, and its figures."""
