from shedctl.cli import main

main()
