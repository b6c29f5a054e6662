"""What a log cannot show, and what was assumed in its place."""

from __future__ import annotations

import numpy as np

from diffusion.formatting import amount, counted
from diffusion.viral.data.events import SEED, VIRAL
from diffusion.viral.data.snapshot import Snapshot
from diffusion.viral.fit.campaign import Fit

_FEW_ANSWERS = 30
_NOTABLE_DRIFT = 0.03
_NOTABLE_LAG_DAYS = 0.25


def about_the_log(snapshot: Snapshot) -> list[str]:
    warnings = []
    if VIRAL in snapshot.only_joiners:
        warnings.append(
            "The log records only those who joined. Invitations per participant, duplicates and the "
            "joining probability cannot be identified; their product, the infection rate, and the time "
            "between joins can."
        )
    unmeasured = [snapshot.sources[code] for code in sorted(snapshot.only_joiners - {VIRAL})]
    if unmeasured:
        warnings.append(
            f"For {', '.join(unmeasured)} the log shows only those who joined, so no joining probability is "
            "given. Add how many mails or clicks there were with --counts (counts)."
        )
    if snapshot.unknown:
        warnings.append(
            f"The source of {counted(snapshot.unknown, 'participant')} is unknown. They were shared between "
            "viral and seed mails like that day's known participants, or counted as outside joiners if "
            "there were none."
        )
    unnamed = int(snapshot.invitations["lag"].isna().sum())
    if unnamed:
        warnings.append(
            f"For {counted(unnamed, 'viral invitation')} the sender is not a participant in the log. They "
            "still count as invitations, and recent ones count towards the invitations per participant."
        )
    return warnings


def about_the_fit(snapshot: Snapshot, fitted: Fit) -> list[str]:
    warnings, invitations = [], snapshot.invitations
    answers = int(snapshot.joined_by_source[VIRAL])
    if invitations["sent"].sum() == 0:
        return [
            "The log has no viral invitations so far, so it shows next to nothing about spreading between "
            "friends."
        ]
    if answers < _FEW_ANSWERS:
        warnings.append(
            f"Only {counted(answers, 'person has', 'people have')} joined on a friend's invitation so far, "
            "so the forecast leans on wide priors about a published campaign."
        )
    if not fitted.parameters.crowding.measured:
        never = VIRAL not in snapshot.only_joiners and invitations["duplicates"].sum() == 0
        cause = "The log has no duplicate invitations" if never else "Too few people have been reached"
        warnings.append(
            f"{cause}, so crowding (invitations that go to someone already reached) cannot be measured well "
            "yet. The forecast leans on a prior: it starts to bite anywhere from now to about a thousand "
            "times the people reached so far. That widens the ranges, most of all far ahead."
        )
    if abs(np.log(fitted.drift)) > _NOTABLE_DRIFT:
        warnings.append(
            f"Recent participants bring in {abs(fitted.drift - 1):.0%} "
            f"{'more' if fitted.drift > 1 else 'fewer'} people than the campaign's average, crowding aside. "
            "The forecast follows the recent ones, with wider ranges."
        )
    if fitted.lag > _NOTABLE_LAG_DAYS:
        warnings.append(
            f"Participants send their invitations on average {amount(fitted.lag)} days after joining. The "
            "forecast adds that to the time to answer, so its daily figures are approximate."
        )
    if fitted.is_feed:
        warnings.append(
            "Answers take anything from minutes to days, as in a social feed. There a burst can start or "
            "stop at any time, and the log cannot foresee it. While one is under way, even the ranges may "
            "be far too high."
        )
    seeds = snapshot.mails[SEED]
    if not seeds.only_joiners and np.median(fitted.parameters.seed.unopened) > 0.6 * seeds.count > 0:
        warnings.append(
            "Most seed mails are probably still unopened, so their joining probability is uncertain."
        )
    return warnings
