"""Adding and withdrawing batches, each by the rules of its kind."""

from collections.abc import Sequence
from pathlib import Path

from atalaia.core.errors import InputError
from atalaia.core.notes import Message
from atalaia.register import increments, records, snapshots
from atalaia.register.delivery import Delivery
from atalaia.register.draft import Draft, changing
from atalaia.register.folder import require_register
from atalaia.register.manifest import Batch, FileFacts, digest


def revise(draft: Draft, arrivals: Sequence[Delivery], gone: Sequence[Batch]) -> None:
    """`gone` are the batches that this change has just marked as withdrawn."""
    _require_one_kind(draft.live, [arrival.facts for arrival in arrivals])
    kinds = {facts.kind for facts in [*draft.live, *(arrival.facts for arrival in arrivals)]}
    if "records" in kinds:
        records.revise(draft, arrivals, [batch for batch in gone if batch.kind == "records"])
    elif "snapshots" not in kinds:
        increments.revise(draft, arrivals, gone)
    else:
        before = [*draft.live, *gone]
        increments.revise(draft, [], gone)
        snapshots.revise(draft, arrivals, gone, before)


def _require_one_kind(held: Sequence[FileFacts], arriving: Sequence[FileFacts]) -> None:
    everything = [*held, *arriving]
    for new in {facts.kind: facts for facts in arriving}.values():
        # Snapshots may carry on from a history of increments.
        fitting = {new.kind, "increments"} if new.kind == "snapshots" else {new.kind}
        if other := next((facts for facts in everything if facts.kind not in fitting), None):
            remedy = (
                Message("register.keep_finished_apart")
                if "finished" in (new.kind, other.kind)
                else Message("register.use_same_options")
            )
            raise InputError(
                "register.mixed_kinds",
                name=new.name,
                kind=Message(f"register.kind_{new.kind}"),
                other=other.name,
                other_kind=Message(f"register.kind_{other.kind}"),
                remedy=remedy,
            )
    stated = {facts.spacing: facts for facts in everything if facts.spacing is not None}
    if len(stated) > 1:
        found = [
            Message("register.is_per", name=facts.name, period=period)
            for period, facts in stated.items()
        ]
        raise InputError("register.mixed_periods", found=found)


def withdraw(path: Path, targets: Sequence[str]) -> list[Batch]:
    """Takes batches out of the count, each named by its number or by its file."""
    require_register(path)
    with changing(path) as draft:
        chosen = {batch.number: batch for batch in (_find(draft, target) for target in targets)}
        gone = [draft.update(b, withdrawn=True) for b in chosen.values() if not b.withdrawn]
        revise(draft, [], gone)
        return [draft.batches[number] for number in chosen]


def _find(draft: Draft, target: str) -> Batch:
    file = Path(target)
    current = [batch for batch in draft.batches.values() if not batch.replaced]
    if target.isascii() and target.isdecimal():
        found = [batch for batch in current if str(batch.number) == target.lstrip("0")]
    else:
        sha256 = digest(file.read_bytes()) if file.is_file() else None
        named = [b for b in current if any(r.name == file.name for r in b.receipts)]
        same = [b for b in current if any(r.sha256 == sha256 for r in b.receipts)]
        found = [batch for batch in same if batch in named] or same or named
        found = [batch for batch in found if not batch.withdrawn] or found[-1:]
    if len(found) == 1:
        return found[0]
    numbers = [batch.number for batch in found]
    cause = (
        Message("register.file_of_several", numbers=numbers)
        if found
        else Message("register.no_such_target")
    )
    raise InputError("register.unclear_target", target=target, cause=cause, path=draft.path)
