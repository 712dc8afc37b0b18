from mmbot.cli import main

main()
