from atalaia.cli.app import main

main()
