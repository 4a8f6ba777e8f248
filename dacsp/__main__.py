"""`python -m dacsp` is the `dacsp` command."""

import sys

from dacsp.command_line.main import main

if __name__ == "__main__":
    sys.exit(main())
