"""Small simulated projects, written as a user would write them."""

import numpy as np
import pandas as pd

from diffusion.generations.simulate import simulate_line
from nlp.simulate import simulate_comments

AUTHOR = "a_private_person"
LINE = simulate_line(seed=3, generations=3, price_effect=-0.5, start="2021-01-01").history
LAST_LAUNCH = LINE.launches["launch"].iloc[-1]
NEXT_DAY = LINE.as_of + pd.Timedelta(days=1)
EVE = (LAST_LAUNCH - pd.Timedelta(days=1)).date()


def comments(count=900, seed=0, first="2020-10-01", last=LINE.as_of):
    first, last = pd.Timestamp(first), pd.Timestamp(last)
    dates = (first + (last - first) * np.sort(np.random.default_rng(seed).random(count))).astype(
        "datetime64[s]"
    )
    return simulate_comments(dates, seed=seed)[["posted_at", "text"]].assign(author=AUTHOR)


def write_project(folder, *, text=True, extra="", name="Simulated line"):
    folder.mkdir(exist_ok=True)
    LINE.sales.astype({"units": int}).to_csv(folder / "sales.csv", index=False)
    LINE.prices.round({"price": 0}).to_csv(folder / "prices.csv", index=False)
    sections = [f"name = '{name}'", '[sales]\nfile = "sales.csv"', '[prices]\nfile = "prices.csv"']
    for generation, launch in LINE.launches.itertuples(index=False):
        sections.append(f'[[generations]]\nname = "{generation}"\nlaunch = {launch.date()}')
    if text:
        comments().to_csv(folder / "comments.csv", index=False)
        sections.append('[[comments]]\nfile = "comments.csv"')
    (folder / "launchcast.toml").write_text("\n\n".join([*sections, extra]) + "\n", encoding="utf-8")
    return folder


def edit_table(path, change):
    change(pd.read_csv(path)).to_csv(path, index=False)


def edit_settings(folder, old, new):
    path = folder / "launchcast.toml"
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


def add_settings(folder, text):
    with (folder / "launchcast.toml").open("a") as file:
        file.write(f"\n{text}\n")


def add_a_day_of_comments(folder, day=NEXT_DAY):
    new = comments(20, seed=1, first=day, last=day + pd.Timedelta(hours=23))
    new.to_csv(folder / "comments.csv", mode="a", header=False, index=False)


def cached_files(folder, kind="*"):
    return {path: path.stat().st_mtime_ns for path in (folder / ".launchcast" / "fits").glob(f"{kind}/*.npz")}


def uncached(extent, make):
    return make()
