"""How a file's columns are matched to the roles of a table."""

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass

from storage.errors import InputError, quote, quote_all
from storage.schema.roles import DESCRIPTIVE, OF_KNOWN_SOURCES, OWN, STRATA, Role, TableSpec
from storage.schema.sources import NETWORKS, SOURCES, Source

PANDAS_INDEX = "__index_level_0__"  # it comes last
UNNAMED = ("", "unnamed: 0", "...1", PANDAS_INDEX)  # as R and pandas leave an index
_SECOND_USES = ("value", "label", "doi", *DESCRIPTIVE)


def check_roles(columns: Mapping[str, str], *specs: TableSpec) -> None:
    """Refuse a `--column` role that none of the command's tables has."""
    roles = list(dict.fromkeys(role.name for spec in specs for role in spec.roles))
    qualified = {f"{spec.name}.{role.name}" for spec in specs for role in spec.roles}
    for role in columns:
        if role not in roles and role not in qualified:
            shown = ", ".join(name for name in roles if name not in STRATA[1:] + OF_KNOWN_SOURCES)
            raise InputError(f"--column: unknown role {quote(role)}. Use {shown}.")


def fold(name: str) -> str:
    """Return a column name in lower case, without the spaces around it."""
    return name.replace("\ufeff", "").strip().casefold()


def is_position(name: str) -> bool:
    return bool(re.fullmatch(r"[1-9]\d{0,2}", name))


@dataclass(frozen=True)
class ColumnChoice:
    """A table's roles together with the user's `--column` choices."""

    spec: TableSpec
    columns: Mapping[str, str]
    ignore: Collection[str] = ()

    def chosen(self, role: str) -> str | None:
        """Return the column that the user named for a role. `edges.slice` overrides `slice`."""
        plain = self.columns.get(role)
        if self._is_borrowed(role) and is_position(plain or ""):
            return None
        return self.columns.get(f"{self.spec.name}.{role}", plain)

    def _is_borrowed(self, role: str) -> bool:
        """Return whether this role's choice was made for the nodes table, and may not fit."""
        is_plain = f"{self.spec.name}.{role}" not in self.columns
        return self.spec.is_companion and is_plain and role in ("node", "slice")

    def source(self, names: Iterable[str]) -> Source | None:
        folded = set(map(fold, names))
        return next((source for source in self._sources if source.fits(folded)), None)

    @property
    def _sources(self) -> Sequence[Source]:
        return SOURCES if self.spec.is_literature else NETWORKS if self.spec.is_edge_list else ()

    def names_for(self, role: Role, source: Source | None) -> tuple[str, ...]:
        """Return the lower-case column names that a role takes by default, best first."""
        known = tuple(map(fold, source.columns.get(role.name, ()))) if source else ()
        own = () if role.is_named_only else (role.name,)
        # A source's own `keywords` may be objects, or terms that it has assigned itself.
        return (*(known + own if role.name in DESCRIPTIVE else own + known), *role.aliases)

    def known_names(self) -> set[str]:
        """Return every lower-case name that may get a role. These identify a header."""
        sources = None, *self._sources
        names = {n for role in self.spec.roles for s in sources for n in self.names_for(role, s)}
        chosen = (self.chosen(role.name) for role in self.spec.roles)
        return names | {fold(name) for name in chosen if name and not is_position(name)}

    def has_required(self, own: Sequence[str], hive_keys: Sequence[str]) -> bool:
        """Return whether these names cover the required roles, and so could be the header."""
        present, source = set(map(fold, (*own, *hive_keys))), self.source(own)

        def is_named(name: str) -> bool:
            chosen = self.chosen(name)
            known = {fold(chosen)} if chosen and not is_position(chosen) else set()
            if not chosen or self._is_borrowed(name):
                known.update(self.names_for(self.spec.role(name), source))
            return not present.isdisjoint(known)

        def is_placed(name: str) -> bool:
            return is_position(self.chosen(name) or "") or _unnamed_id(name, own) is not None

        named = [any(map(is_named, group)) for group in self.spec.required]
        placed = [any(map(is_placed, group)) for group in self.spec.required]
        is_export = bool(source and source.advice and len(own) > 2)  # it may lack its references
        return is_export or (any(named) and all(map(max, named, placed)))

    def match(self, own: Sequence[str], hive_keys: Sequence[str], file: str) -> dict[str, int]:
        """Return the position of each role's column in a file's own names, then its Hive keys.

        A key that holds times is matched as a column is. A folder may be called `source=arxiv` or
        `name=test` for other reasons, so any other key takes no alias, and only an open role.
        """
        names, source = [*own, *hive_keys], self.source(own)
        roles = [role for role in self.spec.roles if role.name not in self.ignore]
        chosen = {r.name: i for r in roles if (i := self._chosen_at(r, names, file)) is not None}
        found = dict(chosen)
        if source and "references" in (role.name for role in roles) and "references" not in chosen:
            self._need_references(source, own, file)
        # `value=observed` and `label=node` give a column a second use. Other choices take it over.
        taken = {index for role, index in chosen.items() if role not in _SECOND_USES}
        for role in roles:
            if role.name not in chosen:
                known = self.names_for(role, source)
                if self._has_rival(role.name, names):
                    known = known[:1]
                usable = own if self._has_alternative(role.name, own) else names
                is_time = role.content in ("slice", "date")
                index = _find(known, usable if is_time else own, file)
                if index is None:
                    index = _find(known if role.is_named_only else known[:1], usable, file)
                if index is None and (role.name,) in self.spec.required:
                    index = _unnamed_id(role.name, own)
                if index is not None and index not in taken:
                    found[role.name] = index
        self._drop_alternative(found, chosen, file)
        for group in self.spec.required:
            if not any(role in found for role in group):
                raise self._missing(group[0], group[0], names, file)
        ends = [found[role.name] for role in roles if role.content == "id" and role.name in found]
        if len(set(ends)) < len(ends):
            raise InputError(f"{file}: --column names {quote(names[ends[0]])} for both ends.")
        own_roles = _own_roles(names, found.values(), file) if self.spec.takes_all else {}
        return {role.name: found[role.name] for role in roles if role.name in found} | own_roles

    def _need_references(self, source: Source, names: Sequence[str], file: str) -> None:
        known = self.names_for(self.spec.role("references"), source)
        if source.advice and _find(known, names, file) is None:
            raise InputError(source.without_references(file))

    def _has_rival(self, role: str, names: Sequence[str]) -> bool:
        """Return whether a role must not take an alias, as one that excludes it has a column."""
        return self.spec.with_both == "ambiguous" and self._has_alternative(role, names)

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
        if is_position(name) and int(name) <= len(names):
            return int(name) - 1
        # An unqualified `slice=NAME` applies to two tables, and need not fit both.
        shared = role.name == "slice" and f"{self.spec.name}.slice" not in self.columns
        if shared and (self.spec.is_edge_list or "slice" in map(fold, names)):
            return None
        if self._is_borrowed(role.name):
            return None
        raise self._missing(role.name, name, names, file)

    def _drop_alternative(self, found: dict[str, int], chosen: Collection[str], file: str) -> None:
        if not self.spec.alternatives or not all(role in found for role in self.spec.alternatives):
            return
        first, second = self.spec.alternatives
        if second in chosen and (first not in chosen or found[first] == found[second]):
            del found[first]
        elif self.spec.with_both == "both":
            return
        elif second not in chosen and (first in chosen or self.spec.with_both == "first"):
            del found[second]
        else:
            raise InputError(
                f"{file}: the {self.spec.name} table has both '{first}' and '{second}', and only "
                f"one can apply. Pick one with --column {first}=NAME or --column {second}=NAME."
            )

    def _missing(self, role: str, name: str, names: Sequence[str], file: str) -> InputError:
        way_out = f"Name the right one with --column {role}=NAME."
        if role == "creation":
            way_out = (
                "The papers' years come from --papers or --arxiv-ids, unless the rows have dates."
            )
        elif role == "since":
            way_out = (
                "--count needs each edge's date, from a column or a folder called since, year or "
                "date. Name another with --column since=NAME."
            )
        elif role == "references":
            way_out += " If the citations are in another table, use --citations and --papers."
        return InputError(
            f"{file}: the {self.spec.name} table has no column {quote(name)}. Columns found: "
            f"{quote_all(names) or 'none'}. {way_out}"
        )


def _own_roles(names: Sequence[str], taken: Collection[int], file: str) -> dict[str, int]:
    """Return a role for each column that has none. A column of row numbers is left out."""
    if twice := [name for name in names if name and names.count(name) > 1]:
        raise InputError(f"{file}: has two columns called {quote(twice[0])}. Rename one.")
    free = (at for at, name in enumerate(names) if at not in taken and fold(name) not in UNNAMED)
    return {OWN + names[at]: at for at in free}


def _unnamed_id(role: str, names: Sequence[str]) -> int | None:
    if role not in ("node", "paper") or not names:
        return None
    if PANDAS_INDEX in names:
        return names.index(PANDAS_INDEX)
    return 0 if fold(names[0]) in UNNAMED else None


def _find(candidates: Iterable[str], names: Sequence[str], file: str) -> int | None:
    """Return the position of the first candidate that is among the names, or None."""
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
