"""`python -m nce` is the command `nce`."""

import sys

from nce.lab.cli import main

if __name__ == "__main__":
    sys.exit(main())
