"""The revisions that a node has heard of. Bulletins and ballots name them by their digests."""

from ddc_consensus.team import Revision

_KEPT = 16


class Library:
    """Keeps the newest few that this team could run. ``first`` is that of the node's own file."""

    def __init__(
        self, first: Revision, axes: int, gain_size: int, min_distance: float | None
    ) -> None:
        self.first = first
        self._limits = axes, gain_size, min_distance
        self._known: dict[str, Revision] = {}

    def add(self, revision: Revision) -> str:
        """Take one from the network. Returns what is wrong with it, if it is this team's."""
        first = self.first
        if (revision.team, revision.leader) != (first.team, first.leader):
            return ""
        if revision.files and self.get(revision.digest) is not None:
            return ""
        if problem := self.problem(revision):
            return problem
        self._known[revision.digest] = revision
        if len(self._known) > _KEPT:
            del self._known[next(iter(self._known))]
        return ""

    def get(self, digest: str) -> Revision | None:
        """The revision of this digest, if it has come."""
        return self.first if digest == self.first.digest else self._known.get(digest)

    def problem(self, revision: Revision) -> str:
        """Why this team cannot run a revision; empty if it can."""
        if revision.protocol != self.first.protocol:
            return "It is for another `protocol` or `agreement`."
        return revision.problem(*self._limits)
