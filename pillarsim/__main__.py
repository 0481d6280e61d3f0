from pillarsim.cli.app import main

main()
