"""`python -m ddc_consensus` is `ddc`."""

from ddc_consensus.cli.main import main

main()
