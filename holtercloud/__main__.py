from holtercloud.cli import main

main()
