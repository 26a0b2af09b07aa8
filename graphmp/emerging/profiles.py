"""The papers and the figures that describe an area, beside its members."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from graphmp.emerging.literature import Literature
from graphmp.emerging.rising import links_among

LEADING_CITERS = 30  # as many as a reader will look through
CORE_PAPERS = 100  # enough that two periods' clusterings of one topic share many
NEW_PAPERS = 300  # enough to tell a topic's leading keywords, authors and venues


class Profile(NamedTuple):
    """An area's description. Each array of papers has the most telling paper first."""

    citers: int  # the papers of the present period that cite a member
    leading_citers: NDArray
    members_cited: NDArray  # by each of those
    core: NDArray  # the topic's papers that it cites most now, by which it is known again
    new_papers: NDArray  # the topic's papers of the present period
    topic_papers: list[int]  # its citing papers in each period
    citations: list[int]  # of the members, in each period
    src: NDArray  # with `dst`, the pairs of members that are neighbours
    dst: NDArray

    def renumbered(self, numbers: NDArray) -> "Profile":
        """Return this profile with `numbers[paper]` in place of each paper."""
        return self._replace(
            leading_citers=numbers[self.leading_citers],
            core=numbers[self.core],
            new_papers=numbers[self.new_papers],
            src=numbers[self.src],
            dst=numbers[self.dst],
        )


def profile_of(literature: Literature, members: NDArray, topic: NDArray) -> Profile:
    """Return the profile of an area that was found in this literature."""
    size, (citing, cited) = len(literature), literature.layers[-1]
    is_member, is_in_topic = np.zeros((2, size), np.bool_)
    is_member[members] = is_in_topic[topic] = True
    members_cited = np.bincount(citing[is_member[cited]], minlength=size)
    # Of two papers that cite as many members, the one with fewer other references comes first.
    leading = most(members_cited + members_cited / (literature.references + 1), LEADING_CITERS)
    is_inside = is_in_topic[citing] & is_in_topic[cited]
    return Profile(
        int(np.count_nonzero(members_cited)),
        leading,
        members_cited[leading],
        most(np.bincount(cited[is_inside]), CORE_PAPERS),
        most(np.bincount(citing[is_inside]), NEW_PAPERS),
        [int(np.count_nonzero(is_in_topic[papers])) for papers in literature.citing_papers],
        [int(np.count_nonzero(is_member[cited])) for _, cited in literature.layers],
        *links_among(literature, members).T,
    )


def most(values: NDArray, count: int) -> NDArray:
    """Return the places of the greatest values above 0, the greatest first."""
    places = np.flatnonzero(values)
    return places[np.argsort(-values[places], kind="stable")[:count]]
