"""``python -m foilsim``."""

from foilsim.cli import main

if __name__ == "__main__":  # worker processes import this file again
    raise SystemExit(main())
