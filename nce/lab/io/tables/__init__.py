"""The steps of `read_measurements`: a file's cells, its header, its rows, and their samples."""
