from cpsched.cli import main

main()
