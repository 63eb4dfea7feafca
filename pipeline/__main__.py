"""`python -m pipeline` is the `formbench` command."""

from pipeline.cli.main import main

if __name__ == "__main__":
    raise SystemExit(main())
