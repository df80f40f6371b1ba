from bayes_resight.cli import main

main()
