"""The exports that are known by their columns, or by their look."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass


@dataclass(frozen=True)
class Source:
    """`columns` gives each role's names, folded. A file must have one of each in `marks`."""

    name: str
    columns: Mapping[str, tuple[str, ...]]
    marks: tuple[str, ...]
    has_free_text: bool = False  # its references are prose, in which only DOIs can be matched
    is_quoted: bool = True

    def fits(self, names: Collection[str]) -> bool:
        return all(any(name in names for name in self.columns[role]) for role in self.marks)


SNAP = Source("SNAP's dates", {}, ())  # it has no header, and is known by its rows
SATSCAN = Source("SaTScan", {}, ())  # known by the endings of its files' names
SOURCES = (
    Source(
        "OpenAlex",
        {
            "paper": ("id",),
            "year": ("publication_year",),
            "date": ("publication_date",),
            "label": ("title", "display_name"),
            "references": ("referenced_works",),
            "updated": ("updated_date", "updated"),
            "any date": ("publication_year", "publication_date"),
        },
        marks=("paper", "any date"),
    ),
    Source(
        "OpenCitations",
        {"creation": ("creation",), "timespan": ("timespan",)},
        marks=("creation", "timespan"),
    ),
    Source("OpenCitations Meta", {"paper": ("id",), "date": ("pub_date",)}, ("paper", "date")),
    Source(
        "Web of Science",
        {
            "paper": ("ut", "ut (unique wos id)"),
            "doi": ("di", "doi"),
            "year": ("py", "publication year"),
            "month": ("pd", "publication date"),
            "label": ("ti", "article title"),
            "references": ("cr",),
        },
        marks=("paper", "year"),
        has_free_text=True,
        is_quoted=False,
    ),
    Source("Scopus", {"paper": ("eid",), "doi": ("doi",)}, ("paper", "doi"), has_free_text=True),
    Source("iCite", {"paper": ("pmid",)}, marks=("paper",)),
    Source(
        "Semantic Scholar",
        {"citing": ("citingcorpusid",), "cited": ("citedcorpusid",)},
        marks=("citing", "cited"),
    ),
    Source("Semantic Scholar", {"paper": ("corpusid",), "date": ("publicationdate",)}, ("paper",)),
)
