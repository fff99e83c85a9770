"""`python -m quantalloc`."""

import sys

from quantalloc.cli import main

if __name__ == "__main__":
    sys.exit(main())
