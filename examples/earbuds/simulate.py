"""Writes reviews.csv: 4,000 simulated reviews of earbuds that do not exist.

One change is planted. On 1 July 2025 the connection's share of the reviews rises from 10% to 30%, and they
turn to complaints.
"""

import csv
import random
from datetime import date, timedelta
from pathlib import Path

FIRST_DAY, CHANGE = date(2025, 1, 1), date(2025, 7, 1)

# For each subject: its praise, its complaints, and the circumstances that either may mention.
SUBJECTS = {
    "sound": (
        ["The sound is great", "I love the deep bass", "Vocals sound wonderful", "The treble is lovely"],
        ["The sound is poor", "The bass is weak", "Vocals are harsh"],
        ["with jazz", "at low volume", "on podcasts", "with rock music", "even without the equaliser"],
    ),
    "battery": (
        ["The battery is excellent", "One charge easily lasts", "Battery life is good", "I like the stamina"],
        ["The battery is disappointing", "They drain badly", "The charge fails to last"],
        ["on a long flight", "over six hours", "through a workday", "after a night in the case"],
    ),
    "connection": (
        ["Bluetooth is solid", "Pairing is easy", "The signal is strong"],
        ["Bluetooth is awful", "Pairing fails", "The dropouts are annoying", "The signal stutters badly"],
        ["with my laptop", "with my phone", "across the room", "between two devices"],
    ),
    "fit": (
        ["The fit is perfect", "The tips are comfortable", "They feel nicely snug"],
        ["The fit is bad", "The tips hurt", "They feel horribly loose"],
        ["in small ears", "while running", "at the gym", "under a helmet"],
    ),
    "delivery": (
        ["Delivery was good", "The parcel arrived safely", "The courier was friendly"],
        ["Delivery was terrible", "The parcel arrived damaged", "The courier was rude"],
        ["on Monday", "before the holidays", "from the warehouse", "at my door"],
    ),
}


def review(day: date, rng: random.Random) -> str:
    changed = day >= CHANGE
    weights = [28, 21, 30, 14, 7] if changed else [36, 27, 10, 18, 9]
    (subject,) = rng.choices(list(SUBJECTS), weights)
    praise, complaints, circumstances = SUBJECTS[subject]
    broken = changed and subject == "connection"
    remarks = complaints if rng.random() < (0.85 if broken else 0.25) else praise
    if broken and remarks is complaints:
        circumstances = [*circumstances, "since the update", "with the latest firmware"]
    count = rng.randint(2, 3)
    pairs = zip(rng.sample(remarks, count), rng.sample(circumstances, count), strict=True)
    return " ".join(f"{remark} {circumstance}." for remark, circumstance in pairs)


if __name__ == "__main__":
    rng = random.Random(0)
    days = sorted(FIRST_DAY + timedelta(days=rng.randrange(365)) for _ in range(4000))
    with Path("reviews.csv").open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows([("Date", "Review"), *((day, review(day, rng)) for day in days)])
