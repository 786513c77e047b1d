from cirsim.cli import main

main()
