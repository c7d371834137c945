"""What every part of the library uses: checks, grids, files. Not part of the stable interface."""
