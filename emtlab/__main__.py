from emtlab.cli import main

main()
