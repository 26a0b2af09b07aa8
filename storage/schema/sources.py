"""The databases of papers and of networks, each known by the names of its columns, fields or tags.

To add a source, add a row to `SOURCES` or `NETWORKS`. The first row that fits a file is taken.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace


@dataclass(frozen=True)
class Source:
    """One layout in which a database exports its records.

    Attributes
    ----------
    name : str
        The database. Layouts of one database share its name.
    marks : tuple of str
        The columns that identify the layout. Each entry must be present; ``a|b`` means either.
        In RIS and BibTeX, ``field=value`` tests the field that names the database.
    columns : mapping
        The columns of each role, best first. A dot leads into a JSON or Parquet object.
    advice : str
        How to export the records with their references.
    has_free_text : bool
        Whether references are written out as text, rather than given as ids.
    prefers_doi : bool
        Whether results name a paper by its DOI. Otherwise the DOI is read only if the input
        mixes sources, because plain ids are much quicker to match.
    is_quoted : bool
        Whether a quotation mark in a tab-separated file encloses a cell.
    no_id : str, optional
        What it writes for an end of an edge that has no id.
    """

    name: str
    marks: tuple[str, ...]
    columns: Mapping[str, tuple[str, ...]]
    advice: str = ""
    has_free_text: bool = False
    prefers_doi: bool = False
    is_quoted: bool = True
    no_id: str | None = None

    def fits(self, names: Collection[str]) -> bool:
        """Return whether a file with these lower-case column names has this layout."""
        return all(any(name in names for name in mark.lower().split("|")) for mark in self.marks)

    def without_references(self, file: str) -> str:
        """Return the message for a file of this source that lacks its references."""
        return f"{file}: this export from {self.name} has no cited references. {self.advice}"


def _roles(**columns: str) -> dict[str, tuple[str, ...]]:
    return {role.replace("_", " "): tuple(names.split("|")) for role, names in columns.items()}


def _web_of_science(marks: tuple[str, ...], columns: Mapping[str, tuple[str, ...]]) -> Source:
    advice = (
        "In the Core Collection, choose Export, then Plain text file, and under Record Content "
        "'Full Record and Cited References'. That allows 500 records a file."
    )
    return Source("Web of Science", marks, columns, advice, True, True, is_quoted=False)


def _scopus(marks: tuple[str, ...], columns: Mapping[str, tuple[str, ...]]) -> Source:
    advice = "Export it again as CSV, and under Other information tick 'Include references'."
    return Source("Scopus", marks, columns, advice, has_free_text=True, prefers_doi=True)


EXPORT_ADVICE = (
    "Export the search with its cited references: from Web of Science as plain text with 'Full "
    "Record and Cited References', from Scopus as CSV with 'Include references', or from Lens or "
    "Dimensions as CSV."
)
PUBMED_ADVICE = (
    "The records of PubMed hold few references or none. Upload their PMIDs to NIH's iCite, and "
    "download its table with the citation data."
)
OPENALEX_ADVICE = (
    "Download the works again as JSON, with the field 'referenced_works'. The API and the snapshot "
    "have it, and the website's exports may not."
)
SHAPES_ADVICE = (
    "Shapes are not read. For --points, export a CSV with the columns node, x and y: each area's "
    "id and its centroid. For true neighbours as --edges, save contiguity weights as a GAL file, "
    "as GeoDa, PySAL and spdep do."
)
_RIS = _roles(
    paper="AN|UR",
    doi="DO",
    year="PY|Y1",
    label="TI|T1",
    references="CR",
    authors="AU|A1",
    keywords="KW",
    venue="T2|JO|JF",
    volume="VL",
    page="SP",
    article="C7",
)
_BIBTEX = _roles(
    doi="doi",
    year="year",
    label="title",
    authors="author",
    venue="journal|booktitle",
    volume="volume",
    page="pages",
)
_SCOPUS_BIBTEX = _BIBTEX | _roles(
    paper="url", references="references", keywords="author_keywords", article="art_number"
)
SNAP = Source("SNAP's dates", (), {})  # it has no header, and is known by its rows
# These are known by the endings of their files' names, or by their rows.
SATSCAN = Source("SaTScan", (), {})
SATSCAN_CONTROLS = Source("SaTScan's controls", (), {})  # the population is these plus the cases
SATSCAN_FILES = (SATSCAN, SATSCAN_CONTROLS)
_CROSSREF = Source(
    "Crossref",
    ("DOI", "issued|container-title"),
    _roles(
        paper="DOI",
        date="issued.date-parts|published.date-parts|published-print.date-parts"
        "|published-online.date-parts",
        label="title",
        references="reference",
        authors="author",
        venue="container-title",
        volume="volume",
        page="page",
        article="article-number",
    ),
    "Query it again with 'reference' in select, and with filter=has-references:true.",
    has_free_text=True,
    prefers_doi=True,
)
SOURCES = (
    Source(
        "OpenAlex",
        ("id", "publication_year|publication_date|referenced_works"),
        _roles(
            paper="id",
            doi="doi",
            year="publication_year",
            date="publication_date",
            label="title|display_name",
            references="referenced_works",
            updated="updated_date|updated",
            authors="authorships.author.display_name",
            keywords="keywords.display_name",
            venue="primary_location.source.display_name",
            volume="biblio.volume",
            page="biblio.first_page",
            paratext="is_paratext|type",
            expansion="is_xpac",
            retracted="is_retracted",
        ),
        OPENALEX_ADVICE,
    ),
    Source("OpenCitations", ("creation", "timespan"), {}),
    Source("OpenCitations Meta", ("id", "pub_date"), _roles(paper="id", date="pub_date")),
    _web_of_science(("TY", "PY", "WE|J9"), _RIS | _roles(reference_count="NR")),
    _scopus(("TY", "DB=Scopus"), _RIS),
    Source("a reference manager (RIS)", ("TY", "PY|Y1|TI|T1"), _RIS, EXPORT_ADVICE, True, True),
    _web_of_science(
        ("entrytype", "unique-id"),
        _BIBTEX
        | _roles(
            paper="unique-id",
            month="month",
            early_access="earlyaccessdate",
            references="cited-references",
            reference_count="number-of-cited-references",
            keywords="keywords",
            article="article-number",
        ),
    ),
    _scopus(("entrytype", "source=Scopus"), _SCOPUS_BIBTEX),
    Source(
        "a reference manager (BibTeX)", ("entrytype",), _SCOPUS_BIBTEX, EXPORT_ADVICE, True, True
    ),
    _web_of_science(
        ("UT|UT (Unique WOS ID)|CR", "PY|EA|Publication Year"),
        _roles(
            paper="UT|UT (Unique WOS ID)",
            doi="DI|DOI",
            year="PY|Publication Year",
            month="PD|Publication Date",
            early_access="EA|Early Access Date",
            label="TI|Article Title",
            references="CR_raw|CR",  # bibliometrix rewrites CR, and empties it when it merges
            reference_count="NR|Cited Reference Count",
            authors="AF|AU|Author Full Names",
            keywords="DE",
            venue="SO",
            volume="VL|Volume",
            page="BP|Start Page",
            article="AR|Article Number",
        ),
    ),
    _web_of_science(("Total Citations", "Average per Year"), _roles(year="Publication Year")),
    _scopus(
        ("EID|Author(s) ID|Art. No.", "DOI|Source title"),
        _roles(
            paper="EID|Link",
            doi="DOI",
            authors="Author full names|Authors",
            volume="Volume",
            page="Page start",
            article="Art. No.",
        ),
    ),
    Source(
        "Lens",
        ("Lens ID",),
        _roles(
            paper="Lens ID",
            doi="DOI",
            year="Publication Year",
            date="Date Published",
            authors="Author/s",
            volume="Volume",
            page="Start Page",
        ),
        "Export the scholarly works again as CSV, with the field 'References' ticked.",
        prefers_doi=True,
    ),
    Source(
        "Dimensions",
        ("Publication ID", "PubYear"),
        _roles(
            paper="Publication ID",
            doi="DOI",
            year="PubYear",
            date="Publication date",
            venue="Source title/Anthology title",
            volume="Volume",
            page="Pagination",
        ),
        "Export it again, and choose 'Export for bibliometric mapping'.",
        has_free_text=True,
        prefers_doi=True,
    ),
    _CROSSREF,
    replace(_CROSSREF, marks=("DOI", "published|published-print|published-online", "reference")),
    Source(
        "PubMed",
        ("PMID", "Create Date", "Journal/Book"),
        _roles(paper="PMID", year="Publication Year"),
        PUBMED_ADVICE,
    ),
    Source(
        "Publish or Perish", ("Cites", "CitesURL"), _roles(references="References"), EXPORT_ADVICE
    ),
    Source(
        "Zotero",
        ("Key", "Item Type", "Publication Year"),
        _roles(paper="Key", year="Publication Year"),
        EXPORT_ADVICE,
    ),
    Source(
        "Semantic Scholar",
        ("paperId",),
        _roles(
            paper="paperId",
            doi="externalIds.DOI",
            year="year",
            date="publicationDate",
            label="title",
            references="references",
            authors="authors",
            venue="venue",
        ),
        "Its bulk search gives none. Send the ids to /paper/batch, with "
        "fields=title,year,authors,venue,references.",
    ),
    Source(
        "iCite",
        ("pmid",),
        _roles(
            paper="pmid",
            doi="doi",
            year="year|pubYear",
            label="title",
            references="references|citedPmids",
        ),
        "Download it again with the field 'references'. Or give this table as --papers, and "
        "open_citation_collection.csv as --citations.",
    ),
    Source(
        "Semantic Scholar",
        ("citingcorpusid", "citedcorpusid"),
        _roles(citing="citingcorpusid", cited="citedcorpusid"),
    ),
    Source(
        "Semantic Scholar",
        ("corpusid",),
        _roles(paper="corpusid", date="publicationdate", label="title"),
    ),
)


def _network(name: str, column: str, *kinds: str, sides: str = "AB") -> Source:
    """Return a database that names each end of an edge in several columns, one for each kind."""
    src, dst = (tuple(column.format(kind, side) for kind in kinds) for side in sides)
    return Source(name, (src[0], dst[0]), {"src": src, "dst": dst}, no_id="-")


NETWORKS = (
    _network("STRING", "{}{}", "protein", sides="12"),
    _network("STRING", "node{1}{0}", "_string_id", "", sides="12"),
    _network(
        "BioGRID",
        "{} Interactor {}",
        *("Official Symbol", "Entrez Gene", "Systematic Name", "BioGRID ID"),
    ),
    _network("PSI-MI TAB", "{} Interactor {}", "ID(s)"),
    _network("PSI-MI TAB", "{} Interactor {}", "ID"),
)
