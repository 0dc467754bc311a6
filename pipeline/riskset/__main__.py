from riskset.cli.commands import program

program()
