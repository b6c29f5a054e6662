"""Every sentence and warning about a campaign.

Users read "crowding" for saturation, and "luck" for the process noise of the branching process.
"""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from diffusion.calendar import Calendar
from diffusion.formatting import amount, counted, ranged
from diffusion.viral.data.days import day_name
from diffusion.viral.data.events import SEED, VIRAL
from diffusion.viral.data.snapshot import Snapshot
from diffusion.viral.fit.campaign import Fit
from diffusion.viral.forecast import Seeding
from diffusion.viral.trajectory import CONFIDENT, Ending, Peak

MODEL_NAMES = {
    "default": "This forecast",
    "branching": "Branching model",
    "nested": "Nested model",
    "bass": "Standard Bass",
    "extended_bass": "Extended Bass",
}
TOO_SHORT_TO_BACKTEST = "A backtest needs participants and at least two whole days of log, so none was run."

_MEMBER_NAMES = {"branching": "the branching model", "bass": "a Bass curve", "pace": "the recent pace"}
_FEW_JOINS = 30
_NOTABLE_DRIFT = 0.03
_NOTABLE_LAG_DAYS = 0.25
_TRENDS = {
    "over": "The campaign has died out: nobody else is likely to join.",
    "growing": "The campaign is growing by itself: {}, and above 1 it spreads without seeding.",
    "dying out": "Left to itself the campaign is dying out: {}, and it takes 1 to keep going.",
    "unclear": "The log cannot tell yet whether the campaign is growing or dying out: {}.",
    "balanced": "The campaign is on the edge between growing and dying out: {}, and 1 is the dividing line.",
}


def people(value: float) -> str:
    """A head count in words: whole, and to three digits once it is large."""
    return f"{round(value):,}" if abs(value) < 10_000 else amount(value)


def ranged_people(values: dict[str, float], floor: float = 0.0) -> str:
    """Counts close to `floor` keep their digits, so as not to round below it."""
    return ranged(values, "{:,.0f}".format if values["lo_95"] < floor * 1.01 else people)


def _unit(source: str) -> str:
    return {"seed": "seed mail", "outside": "outside joiner"}.get(source, f"{source} click")


def _money(value: float) -> str:
    return f"{value:,.2f}".removesuffix(".00")


# The forecast


def opening_sentence(day: str, participants: int) -> str:
    return f"By the end of {day} the log shows {counted(participants, 'participant')}."


def trend_sentence(trend: str, infection_rate: Mapping[str, float]) -> str:
    rate = ranged(infection_rate, "{:.2f}".format, " more")
    return _TRENDS[trend].format(f"each participant now brings in {rate}")


def reach_sentence(day: str, days: int, reach: dict[str, float], so_far: float, process_sd: float) -> str:
    sentence = f"By {day}, {counted(days, 'day')} on, reach should be {ranged_people(reach, so_far)}."
    if process_sd >= 1 and 4 * process_sd < 0.6 * (reach["hi_95"] - reach["lo_95"]):
        sentence += (
            f" Luck alone would move it by up to {people(2 * process_sd)} either way; the rest of the range "
            "narrows as the log grows."
        )
    return sentence


def units_sentence(reach: Mapping[str, float], conversion: float) -> str:
    units = ranged_people({key: value * conversion for key, value in reach.items()})
    return (
        f"If {amount(conversion * 100)}% of participants buy, that is {units} units. These are not added to "
        "a sales forecast, which would count buyers twice."
    )


def peak_sentence(calendar: Calendar, peak: Peak) -> str:
    if peak.day is None:
        return "It has had no peak, as nobody has joined."
    day, ahead = day_name(calendar, peak.day), peak.probability_ahead
    if peak.range_80 is None:
        busiest = f"{day}, with {counted(int(peak.participants), 'new participant')}"
        if ahead <= 1 - CONFIDENT:
            return f"It peaked on {busiest}."
        return f"It has probably peaked, on {busiest}; a busier day has a chance of {ahead:.0%}."
    early, late = (day_name(calendar, bound) for bound in peak.range_80)
    forecast = (
        f"should peak around {day} (80% range {early} to {late}), "
        f"at about {people(peak.participants)} new participants a day."
    )
    if ahead < CONFIDENT:
        return (
            f"There is a chance of {1 - ahead:.0%} that its busiest day is behind it. If not, it {forecast}"
        )
    return f"It {forecast}"


def ending_sentence(calendar: Calendar, ending: Ending, first_day: int, so_far: float) -> str:
    reach = ranged_people(ending.reach, so_far)
    if ending.day is None:
        return (
            f"No end is in sight: by {day_name(calendar, ending.last_day)} reach would be {reach}, "
            f"and still rising by about {people(ending.daily_joins)} a day."
        )
    when = "already in by" if ending.day < first_day else "in by"
    share = f", with 99% of them {when} {day_name(calendar, ending.day)}" if ending.reach["median"] else ""
    return f"It ends with a reach of about {reach}{share}."


def weights_sentences(weights: Mapping[str, float]) -> list[str]:
    if weights.get("branching", 1.0) == 1:
        return []
    listed = ", ".join(
        f"{share:.0%} {_MEMBER_NAMES[name]}" for name, share in weights.items() if share >= 0.005
    )
    return [f"The forecast is a blend, weighted by what did best on this campaign's earlier days: {listed}."]


def outside_sentences(daily_rate: float) -> list[str]:
    if daily_rate < 0.1:
        return []
    return [f"This assumes that people go on joining unasked, at about {amount(daily_rate)} a day."]


def backtest_sentences(scores: pd.DataFrame) -> list[str]:
    errors = scores.groupby("model", sort=False)["mape"].mean().dropna()
    if "default" not in errors:
        return []
    others = ", ".join(f"{MODEL_NAMES[model]} {error:.1%}" for model, error in errors[1:].items())
    coverages = scores["coverage_95"][scores["model"] == "default"]
    return [
        f"Backtested from {counted(len(coverages), 'earlier day')}, this forecast's reach was off by "
        f"{errors['default']:.1%} on average ({others}), and its 95% range held on "
        f"{coverages.mean():.0%} of days."
    ]


# Plans and purchases


def plan_sentence(planned: Mapping[str, float], day: str, gain: dict[str, float]) -> str:
    listed = ", ".join(counted(round(count), _unit(source)) for source, count in planned.items())
    return (
        f"The forecast includes the planned {listed}. By {day} they add {ranged_people(gain)} participants."
    )


def gain_sentence(gains: pd.DataFrame, day: str) -> str:
    """The last row of `gains` is for outside joiners, and is named only if there is no other."""
    best = gains[:-1].nlargest(4, "median") if len(gains) > 1 else gains
    listed = ", ".join(f"{amount(round(row.median, 3))} per {_unit(row.source)}" for row in best.itertuples())
    return (
        f"Counting those they go on to invite, seeding now would add this many participants by {day}: "
        f"{listed}."
    )


def _purchase(units: Mapping[str, float]) -> str:
    bought = [counted(round(count), _unit(source)) for source, count in units.items() if count]
    return " and ".join(bought) or "nothing"


def budget_sentence(
    budget: float, units: Mapping[str, float], cost: float, day: str, reach: dict[str, float]
) -> str:
    unspent = f", which cost {_money(cost)}" if cost < 0.99 * budget else ""
    return (
        f"A budget of {_money(budget)} is best spent on {_purchase(units)}{unspent}. "
        f"Reach by {day} would then be {ranged_people(reach)}."
    )


def target_sentence(target: float, day: str, probability: float) -> str:
    return f"Without buying more, the chance of reaching {target:,.0f} by {day} is {probability:.0%}."


def cheapest_sentence(units: Mapping[str, float], cost: float, probability: float) -> str:
    return (
        f"The cheapest way to bring the forecast up to it is {_purchase(units)}, for {_money(cost)}. That "
        f"makes the chance {probability:.0%}; aim higher to be surer."
    )


def unreachable_sentence(target: float) -> str:
    return f"No purchase within the limits brings the forecast up to {target:,.0f}."


# Warnings: what a log cannot show, and what was assumed in its place


def stale_log_warning(day: str) -> str:
    return f"The log ended long ago, so the forecast starts after {day}."


def truncation_warning(calendar: Calendar, stop: float, end: int, closed: bool) -> str:
    last = day_name(calendar, int(np.ceil(stop)) - 1)
    if closed:
        return (
            f"The log stops on {last} while people were still joining steadily. The campaign is taken to "
            "have been closed then. If it went on, export the log again."
        )
    return (
        f"The log stops {'partway through' if stop % 1 else 'on'} {last} while people were still joining "
        "steadily, so it is taken to be incomplete. Joins from then to the end of "
        f"{day_name(calendar, end - 1)} are forecast, and count towards reach."
    )


def log_warnings(snapshot: Snapshot) -> list[str]:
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


def fit_warnings(snapshot: Snapshot, fitted: Fit) -> list[str]:
    warnings, invitations = [], snapshot.invitations
    joins = int(snapshot.joined_by_source[VIRAL])
    if invitations["sent"].sum() == 0:
        return [
            "The log has no viral invitations so far, so it shows next to nothing about spreading between "
            "friends."
        ]
    if joins < _FEW_JOINS:
        warnings.append(
            f"Only {counted(joins, 'person has', 'people have')} joined on a friend's invitation so far, "
            "so the forecast leans on wide priors about a published campaign."
        )
    if not fitted.parameters.saturation.is_identified:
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
            "stop at any time, and the log cannot foresee it. The forecast expects interest to fade; one "
            "repost by someone with a large following can lift reach above its range."
        )
    seeds = snapshot.mails[SEED]
    if not seeds.only_joiners and np.median(fitted.parameters.seed.unopened) > 0.6 * seeds.count > 0:
        warnings.append(
            "Most seed mails are probably still unopened, so their joining probability is uncertain."
        )
    return warnings


def plan_warnings(calendar: Calendar, row_days: np.ndarray, first_day: int, days: int) -> list[str]:
    warnings = []
    if past := int((row_days < 0).sum()):
        warnings.append(
            f"Left out of the plan: {counted(past, 'row')} dated {day_name(calendar, first_day - 1)} or "
            "earlier. The log itself shows what was sent by then."
        )
    if late := int((row_days >= days).sum()):
        warnings.append(
            f"The plan has {counted(late, 'row')} after the forecast's last day, "
            f"{day_name(calendar, first_day + days - 1)}. Lengthen the horizon to see the effect."
        )
    return warnings


def stopped_channel_warning(channel: str, daily_clicks: float) -> str:
    return (
        f"The channel {channel} was still bringing {counted(round(daily_clicks), 'click')} a day. The "
        "forecast assumes that it stops now. If it goes on, put it in a plan or use "
        "--keep-channels (keep_channels)."
    )


def seeding_warnings(snapshot: Snapshot, seeding: Seeding) -> list[str]:
    warnings = []
    for source in sorted(seeding.keys() - {"outside"}):
        code = snapshot.sources.index(source) if source in snapshot.sources else None
        if code in snapshot.only_joiners:
            warnings.append(
                f"The log shows only who joined through {source}, so its planned counts are read as joiners."
            )
        elif not (snapshot.seeding["source"] == code).any():
            warnings.append(
                f"The log has no {_unit(source)}s so far, so the plan's effect rests on a wide prior about "
                f"the {'12' if code == SEED else '34'}% who joined in a published campaign."
            )
    return warnings


def unbuyable_warning(source: str) -> str:
    return (
        f"The log does not show what share of {_unit(source)}s join, so {source} is left out of any purchase."
    )
