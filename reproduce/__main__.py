"""``python -m reproduce`` is the ``reproduce`` command."""

from reproduce.replication.cli import main

raise SystemExit(main())
