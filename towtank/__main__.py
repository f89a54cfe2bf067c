from towtank.cli.app import main

main()
