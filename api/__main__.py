"""``python -m celadon`` is the `celadon` command."""

from celadon.cli.main import main

if __name__ == "__main__":
    main()
