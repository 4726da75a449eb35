"""`python -m laguerre` is the `laguerre` command."""

import sys

from laguerre._cli import main

if __name__ == "__main__":
    sys.exit(main())
