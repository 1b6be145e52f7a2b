"""`python -m revoletion`."""

import sys

from revoletion.main import main

if __name__ == "__main__":
    sys.exit(main())
