"""Proposed pairs of a tag and a signal.

Only the sheet's Signal column makes a pair, and no output is put there on a guess.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

from shedctl.plc_maps.signals import SIGNALS
from shedctl.plc_maps.taglists.suggestions.descriptions import description_of
from shedctl.plc_maps.taglists.suggestions.scoring import Clues, Fit, fit
from shedctl.plc_maps.taglists.tags import Tag

_AS_GOOD = 0.08
"""Two tags whose scores are this close cannot be told apart."""
_MOST_RIVALS = 4


@dataclass(frozen=True)
class Proposal:
    signal: str
    tag: Tag
    why: str
    is_guess: bool = True
    question: str = ""
    """What a person has to settle before the pair is taken."""

    @property
    def row(self) -> Tag:
        return self.tag.with_cells(
            signal="" if self.question else self.signal,
            suggested=self.signal if self.is_guess or self.question else "",
            why=f"{self.why} {self.question}".strip(),
        )


def propose(tags: Sequence[Tag], known: Mapping[str, Sequence[Tag]]) -> list[Proposal]:
    """The proposals, in the order of the signals. `known` has the tags that need no guess."""
    proposals = [
        Proposal(name, tag, "Paired by its name, or by you.", False, _rivalry(len(rivals)))
        for name, rivals in known.items()
        for tag in rivals
    ]
    taken = {id(proposal.tag) for proposal in proposals}
    fits = _fits([tag for tag in tags if id(tag) not in taken], SIGNALS.keys() - known.keys())
    for name, ranked in fits.items():
        best = ranked[0][0].score
        rivals = [(its, tag) for its, tag in ranked if its.score > best - _AS_GOOD]
        for its, tag in rivals[:_MOST_RIVALS]:
            question = _question(name, its, len(rivals))
            proposals.append(Proposal(name, tag, its.reason, question=question))
    order = list(SIGNALS)
    return sorted(proposals, key=lambda proposal: order.index(proposal.signal))


def _fits(tags: Sequence[Tag], names: Collection[str]) -> dict[str, list[tuple[Fit, Tag]]]:
    """The tags that fit each signal, best first. A tag is listed only for its best signal."""
    descriptions = {name: description_of(signal) for name, signal in SIGNALS.items()}
    found: dict[str, list[tuple[Fit, Tag]]] = {}
    for tag in tags:
        try:
            clues = Clues.of(tag)
        except ValueError:
            continue
        if not (clues.name or clues.comment or clues.group):
            continue
        fits = {n: its for n in SIGNALS if (its := fit(clues, SIGNALS[n], descriptions[n]))}
        if fits and (name := max(fits, key=lambda n: fits[n].score)) in names:
            found.setdefault(name, []).append((fits[name], tag))
    return {name: sorted(rivals, key=lambda r: -r[0].score) for name, rivals in found.items()}


def _question(name: str, its: Fit, rivals: int) -> str:
    questions = [_rivalry(rivals)]
    if its.is_partial:
        questions.append("Its name or comment says more than fits.")
    if its.may_be_inverted:
        questions.append(
            f'It may be inverted: if it is false when "{SIGNALS[name].meaning}", '
            "write yes under Invert."
        )
    if SIGNALS[name].is_output:
        questions.append("This is an output: check it against the PLC's program.")
    return " ".join(filter(None, questions))


def _rivalry(count: int) -> str:
    return f"{count} tags fit equally: choose one." if count > 1 else ""


def rows(tags: Sequence[Tag], proposals: Sequence[Proposal]) -> list[Tag]:
    """The proposals first, and then every other tag, so that a person can pair those too."""
    proposed = {id(proposal.tag) for proposal in proposals}
    rest = (tag for tag in tags if id(tag) not in proposed)
    blank = dict.fromkeys(("signal", "suggested", "why"), "")
    return [proposal.row for proposal in proposals] + [tag.with_cells(**blank) for tag in rest]
