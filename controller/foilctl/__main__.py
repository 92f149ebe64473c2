"""``python -m foilctl``."""

from foilctl.cli import main

raise SystemExit(main())
