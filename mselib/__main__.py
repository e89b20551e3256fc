from mselib.running.cli import main

main()
