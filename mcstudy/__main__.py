from mcstudy._cli import main

main()
