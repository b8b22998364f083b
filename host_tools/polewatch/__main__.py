from polewatch.cli import main

main()
