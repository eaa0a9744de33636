from relicore.cli import main

raise SystemExit(main())
