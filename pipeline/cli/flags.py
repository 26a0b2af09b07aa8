"""The flags that several commands share, and how a flag is declared."""

from collections.abc import Iterable, Mapping
from typing import Annotated, Any

import typer

from graphmp.settings import Settings
from pipeline.options import OUTSIDES, PERIODS, Resources

TABLES, SEARCH, TRUST, RUNNING = "Tables", "Search", "Significance", "Running"


def option(panel: str, metavar: str, text: str, default: object = None) -> Any:
    """Declare a flag that takes a value.

    `default` only goes into the help. An omitted flag is None, so it does not override --config.
    """
    text += "" if default is None else f" The default is {default}."
    return typer.Option(metavar=metavar, help=text, show_default=False, rich_help_panel=panel)


def switch(panel: str, flag: str, text: str) -> Any:
    """Declare a flag that takes no value."""
    return typer.Option(flag, help=text, show_default=False, rich_help_panel=panel)


def choice(panel: str, choices: Iterable[str], text: str, default: str | None = None) -> Any:
    """Declare a flag whose value is one of some names."""
    *others, last = choices
    return option(panel, "NAME", f"{text} Choose {', '.join(others)} or {last}.", default)


Text = str | None
Texts = list[str] | None
Whole = int | None

# These flags are for every command that runs tasks.
Workers = Annotated[
    Whole,
    option(
        RUNNING,
        "N",
        "The number of threads on this machine.",
        "one for each core, if memory allows",
    ),
]
Scheduler = Annotated[Text, option(RUNNING, "ADDRESS", "Run on the Dask cluster at this address.")]
SchedulerFile = Annotated[
    Text, option(RUNNING, "FILE", "Run on the Dask cluster that wrote this scheduler file.")
]
Timeout = Annotated[
    float | None,
    option(
        RUNNING,
        "SECONDS",
        "How long to wait for a scheduler, for workers, or for storage that is down.",
        f"{Resources.timeout:g}",
    ),
]
Columns = Annotated[
    Texts,
    option(
        TABLES,
        "ROLE=NAME",
        "Say which column plays a role, such as observed=cases. You can repeat this flag.",
    ),
]
Slice = Annotated[
    Texts,
    option(
        TABLES,
        "NAME",
        "Run only this time slice, and keep the earlier results of the others. You can repeat "
        "this flag.",
    ),
]
Last = Annotated[
    Whole,
    option(
        TABLES, "N", "Run only the newest N slices, and keep the earlier results of the others."
    ),
]
MemoryLimit = Annotated[
    Text,
    option(RUNNING, "SIZE", "The memory that the run may use, such as 8GB.", "all that there is"),
]
Config = Annotated[
    Text, option(RUNNING, "FILE", "Read options from this TOML file. Flags take precedence.")
]
Force = Annotated[
    bool | None,
    switch(RUNNING, "--force/--no-force", "Compute everything again, even if it is up to date."),
]
Out = Annotated[Text, option(TABLES, "DIR", "The folder or URL to write the results to.")]
Seed = Annotated[Whole, option(SEARCH, "N", "The seed of all random choices.", Settings.seed)]

# These flags are for the commands that read a literature.
Works = Annotated[
    Text,
    option(
        TABLES,
        "PATH",
        "An export with references, from Web of Science, Scopus, OpenAlex or the like. It may be "
        "a file, a folder or an archive.",
    ),
]
PaperColumns = Annotated[
    Texts,
    option(
        TABLES,
        "ROLE=NAME",
        "Say which column plays a role, such as year=published. You can repeat this flag.",
    ),
]
PeriodUnit = Annotated[Text, choice(TABLES, PERIODS, "The length of a time slice.", PERIODS[0])]
Outside = Annotated[
    Text, choice(TABLES, OUTSIDES, "What to do with cited works that the input lacks.", OUTSIDES[0])
]
Citations = Annotated[
    Text, option(TABLES, "PATH", "A table of citations, with the columns citing and cited.")
]
PapersPath = Annotated[
    Text,
    option(TABLES, "PATH", "A table of papers, with the columns paper, year or date, and title."),
]
ArxivIds = Annotated[
    bool | None, switch(TABLES, "--arxiv-ids", "Take each paper's year from its arXiv id.")
]


def given(arguments: Mapping[str, Any]) -> dict[str, Any]:
    """Return a command's arguments, without the repeatable flags that were left out."""
    return {name: value for name, value in arguments.items() if value != []}
