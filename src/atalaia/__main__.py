from atalaia.cli.app import main

if __name__ == "__main__":  # a spawned process may import this module again
    main()
