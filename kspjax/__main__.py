"""`python -m kspjax` is the `kspjax` command."""

import sys

if __name__ == "__main__":
    if not sys.flags.safe_path:
        del sys.path[0]  # the working directory, where any file could stand in for a library

    from kspjax.command.main import main

    main()
