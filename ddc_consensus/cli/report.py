"""`ddc report`."""

import textwrap
from pathlib import Path

import click


@click.command("report")
@click.argument("directory", metavar="DIR", type=click.Path(path_type=Path))
def command(directory: Path) -> None:
    """Make a page of plots from a recorded run.

    DIR is the folder that --out made. The page goes into it, and its path is printed.
    """
    from ddc_consensus.report.page import write_page
    from ddc_consensus.report.verdict import judge
    from ddc_consensus.runs.format import later_runs
    from ddc_consensus.runs.reader import read_run

    run = read_run(directory)
    for line in later_runs(run.directory):
        click.echo(line, err=True)
    path = run.directory / "report.html"
    write_page(run, path)
    click.echo(textwrap.fill(judge(run).sentence, 100), err=True)
    click.echo("Open this page in a browser:", err=True)
    click.echo(click.format_filename(path))
