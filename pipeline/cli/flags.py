"""The flags that several commands share, and how a flag is declared."""

from collections.abc import Iterable, Mapping
from typing import Annotated, Any

import typer

from graphmp.settings import Settings
from pipeline.options import OUTSIDES, PERIODS, Resources

TABLES, SEARCH, TRUST, RUNNING = "Tables", "Search", "Significance", "Running"


def option(panel: str, metavar: str, text: str, default: object = None) -> Any:
    """Every flag defaults to None, so that one which is not given leaves --config its say."""
    text += "" if default is None else f" Default: {default}."
    return typer.Option(metavar=metavar, help=text, show_default=False, rich_help_panel=panel)


def switch(panel: str, flag: str, text: str) -> Any:
    return typer.Option(flag, help=text, show_default=False, rich_help_panel=panel)


def choice(panel: str, choices: Iterable[str], text: str, default: str) -> Any:
    return option(panel, "NAME", f"{text}: {', '.join(choices)}.", default)


Text = str | None
Texts = list[str] | None
Whole = int | None

# For every command that runs tasks.
Workers = Annotated[Whole, option(RUNNING, "N", "Threads of an embedded run.", "all cores")]
Scheduler = Annotated[Text, option(RUNNING, "ADDRESS", "Run on this Dask cluster.")]
SchedulerFile = Annotated[Text, option(RUNNING, "FILE", "Run on the cluster this file names.")]
Timeout = Annotated[
    float | None,
    option(
        RUNNING, "SECONDS", "Wait for a scheduler, workers or a store.", f"{Resources.timeout:g}"
    ),
]
Columns = Annotated[
    Texts, option(TABLES, "ROLE=NAME", "A column's name, such as observed=cases. Repeatable.")
]
Slice = Annotated[
    Texts, option(TABLES, "S", "Only this slice; the others' results are kept. Repeatable.")
]
Last = Annotated[
    Whole, option(TABLES, "N", "Only the newest N slices; the others' results are kept.")
]
MemoryLimit = Annotated[
    Text, option(RUNNING, "SIZE", "Memory to plan for, such as 8GB.", "all there is")
]
Config = Annotated[Text, option(RUNNING, "FILE", "These options as TOML. Flags win.")]
Force = Annotated[
    bool | None, switch(RUNNING, "--force/--no-force", "Reuse nothing of earlier runs.")
]
Out = Annotated[Text, option(TABLES, "DIR", "Folder or URL for the results.")]
Seed = Annotated[Whole, option(SEARCH, "N", "Seed of the search and of the null.", Settings.seed)]

# For the commands that read a literature.
Works = Annotated[
    Text, option(TABLES, "PATH", "A download with references: a file, a folder or an archive.")
]
PaperColumns = Annotated[
    Texts, option(TABLES, "ROLE=NAME", "A column's name, such as year=published. Repeatable.")
]
PeriodUnit = Annotated[Text, choice(TABLES, PERIODS, "The length of a slice", PERIODS[0])]
Outside = Annotated[Text, choice(TABLES, OUTSIDES, "Cited papers that are not listed", OUTSIDES[0])]
Citations = Annotated[Text, option(TABLES, "PATH", "Who cites whom: columns citing and cited.")]
PapersPath = Annotated[Text, option(TABLES, "PATH", "Columns paper, year or date, and title.")]
ArxivIds = Annotated[bool | None, switch(TABLES, "--arxiv-ids", "Take the years from arXiv ids.")]


def given(arguments: Mapping[str, Any]) -> dict[str, Any]:
    """A command's arguments, without the repeatable flags that were left out."""
    return {name: value for name, value in arguments.items() if value != []}
