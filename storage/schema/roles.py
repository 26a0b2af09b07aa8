"""The input tables: the roles their columns play, and how columns are matched to roles."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

from storage.errors import InputError, quote, quote_all

Content = Literal["id", "slice", "count", "number", "year", "label"]


@dataclass(frozen=True)
class Role:
    """What a column is for. A column called `name` is preferred to one called by an alias."""

    name: str
    content: Content
    aliases: tuple[str, ...] = ()


@dataclass(frozen=True)
class TableSpec:
    """One kind of input table."""

    name: str
    roles: tuple[Role, ...]
    required: tuple[tuple[str, ...], ...]  # at least one role of each group
    alternatives: tuple[str, ...] = ()  # at most one of these is read
    prefers_first: bool = True  # otherwise having both is ambiguous
    is_edge_list: bool = False  # may come without a header; rows are not numbered

    def role(self, name: str) -> Role:
        return next(role for role in self.roles if role.name == name)


_LABEL = Role("label", "label", ("title", "name"))

EDGES = TableSpec(
    "edges",
    (
        Role("src", "id", ("source", "from", "fromnodeid")),
        Role("dst", "id", ("target", "to", "tonodeid")),
        Role("slice", "slice"),
        Role("since", "slice"),
    ),
    required=(("src",), ("dst",)),
    alternatives=("slice", "since"),
    prefers_first=False,
    is_edge_list=True,
)
NODES = TableSpec(
    "nodes",
    (
        Role("node", "id"),
        Role("slice", "slice"),
        Role("observed", "count"),
        Role("expected", "count"),
        Role("population", "count"),
        Role("value", "number"),
        _LABEL,
    ),
    required=(("node",), ("observed", "value")),
    alternatives=("expected", "population"),
)
CITATIONS = TableSpec(
    "citations",
    (
        Role("citing", "id", ("src", "source", "from", "fromnodeid")),
        Role("cited", "id", ("dst", "target", "to", "tonodeid")),
    ),
    required=(("citing",), ("cited",)),
    is_edge_list=True,
)
PAPERS = TableSpec(
    "papers",
    (Role("paper", "id"), Role("year", "year"), Role("date", "year"), _LABEL),
    required=(("paper",), ("year", "date")),
    alternatives=("year", "date"),
)


def check_roles(columns: Mapping[str, str], *specs: TableSpec) -> None:
    """Refuse a `--column` role that none of the command's tables has."""
    roles = list(dict.fromkeys(role.name for spec in specs for role in spec.roles))
    qualified = {f"{spec.name}.{role.name}" for spec in specs for role in spec.roles}
    for role in columns:
        if role not in roles and role not in qualified:
            raise InputError(f"--column: unknown role {quote(role)}. Use {', '.join(roles)}.")


def fold(name: str) -> str:
    """A column name without its case and the spaces round it."""
    return name.replace("\ufeff", "").strip().casefold()


@dataclass(frozen=True)
class ColumnChoice:
    """A table's roles together with the user's `--column` choices."""

    spec: TableSpec
    columns: Mapping[str, str]
    ignore: Collection[str] = ()

    def chosen(self, role: str) -> str | None:
        """The name that the user gave for a role. `edges.slice` beats plain `slice`."""
        return self.columns.get(f"{self.spec.name}.{role}", self.columns.get(role))

    def known_names(self) -> set[str]:
        """Every folded name that would be given a role. A header is recognised by these."""
        names = {name for role in self.spec.roles for name in (role.name, *role.aliases)}
        chosen = (self.chosen(role.name) for role in self.spec.roles)
        return names | {fold(name) for name in chosen if name}

    def match(self, own: Sequence[str], hive_keys: Sequence[str], file: str) -> dict[str, int]:
        """The position of each role's column among a file's own names, then its hive keys.

        A folder may be called `source=arxiv` or `year=2024` for other reasons, so a hive key only
        fills a role that the file leaves open, and never by an alias.
        """
        names = [*own, *hive_keys]
        roles = [role for role in self.spec.roles if role.name not in self.ignore]
        chosen = {r.name: i for r in roles if (i := self._chosen_at(r, names, file)) is not None}
        found = dict(chosen)
        # `value=observed` and `label=node` give a column a second use. Other choices take it over.
        taken = {index for role, index in chosen.items() if role not in ("value", "label")}
        for role in roles:
            if role.name not in chosen:
                index = _find((role.name, *role.aliases), own, file)
                if index is None and not self._has_alternative(role.name, own):
                    index = _find([role.name], names, file)
                if index is not None and index not in taken:
                    found[role.name] = index
        self._drop_alternative(found, chosen, file)
        for group in self.spec.required:
            if not any(role in found for role in group):
                raise self._missing(group[0], group[0], names, file)
        ends = [found[role.name] for role in roles if role.content == "id"]
        if len(set(ends)) < len(ends):
            raise InputError(f"{file}: --column names {quote(names[ends[0]])} for both ends.")
        return {role.name: found[role.name] for role in roles if role.name in found}

    def _has_alternative(self, role: str, names: Sequence[str]) -> bool:
        return role in self.spec.alternatives and any(
            fold(name) in self.spec.alternatives for name in names
        )

    def _chosen_at(self, role: Role, names: Sequence[str], file: str) -> int | None:
        name = self.chosen(role.name)
        if name is None:
            return None
        index = names.index(name) if names.count(name) == 1 else _find([name], names, file)
        if index is not None:
            return index
        # Plain `slice=NAME` speaks of two tables, and need not fit both.
        shared = role.name == "slice" and f"{self.spec.name}.slice" not in self.columns
        if shared and (self.spec.is_edge_list or "slice" in map(fold, names)):
            return None
        raise self._missing(role.name, name, names, file)

    def _drop_alternative(self, found: dict[str, int], chosen: Collection[str], file: str) -> None:
        if not self.spec.alternatives or not all(role in found for role in self.spec.alternatives):
            return
        first, second = self.spec.alternatives
        if second in chosen and (first not in chosen or found[first] == found[second]):
            del found[first]
        elif second not in chosen and (first in chosen or self.spec.prefers_first):
            del found[second]
        else:
            raise InputError(
                f"{file}: the {self.spec.name} table has both '{first}' and '{second}', and only "
                f"one can apply. Pick one with --column {first}=NAME or --column {second}=NAME."
            )

    def _missing(self, role: str, name: str, names: Sequence[str], file: str) -> InputError:
        return InputError(
            f"{file}: the {self.spec.name} table has no column {quote(name)}. Columns found: "
            f"{quote_all(names) or 'none'}. Name the right one with --column {role}=NAME."
        )


def _find(candidates: Iterable[str], names: Sequence[str], file: str) -> int | None:
    """The position of the first candidate that is among the names."""
    for candidate in candidates:
        hits = [i for i, name in enumerate(names) if fold(name) == fold(candidate)]
        if len(hits) > 1:
            raise InputError(
                f"{file}: {quote_all([names[i] for i in hits])} could each be the column "
                f"{quote(candidate)}. Rename one, or give its exact name with --column."
            )
        if hits:
            return hits[0]
    return None
