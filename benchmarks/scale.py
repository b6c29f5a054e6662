"""A first `launchcast run` by number of comments: `python -m benchmarks.scale [COMMENTS...]`.

The line is simulated, with four launches. Its comments are drawn again and again from the public ones in
../shared/data, or simulated where those are absent, so the vocabulary grows less than a real one would.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks import DATA
from benchmarks.commands import timed
from diffusion.generations.simulate import simulate_line
from nlp.simulate import simulate_comments

_CHUNK = 200_000


def write_project(folder: Path, count: int) -> Path:
    line, generator = simulate_line(generations=4).history, np.random.default_rng(0)
    first = line.launches["launch"].min() - pd.Timedelta(days=90)
    if DATA.is_dir():
        texts = pd.concat(
            pd.read_csv(path)["text"] for path in sorted((DATA / "comments").glob("*.gz"))
        ).dropna()
    else:
        texts = simulate_comments(pd.date_range(first, line.as_of, 50_000))["text"]
    folder.mkdir()
    for start in range(0, count, _CHUNK):
        size = min(_CHUNK, count - start)
        dates = pd.Series(first + (line.as_of - first) * generator.random(size)).dt.floor("s")
        chunk = pd.DataFrame({"posted_at": dates, "text": generator.choice(texts.to_numpy(object), size)})
        chunk.to_csv(folder / "comments.csv", mode="a", header=start == 0, index=False)
    line.sales.astype({"units": int}).to_csv(folder / "sales.csv", index=False)
    sections = ['[sales]\nfile = "sales.csv"', '[[comments]]\nfile = "comments.csv"']
    for name, launch in line.launches.itertuples(index=False):
        sections.append(f'[[generations]]\nname = "{name}"\nlaunch = {launch.date()}')
    (folder / "launchcast.toml").write_text("\n".join(sections))
    return folder


def main(scratch: Path, counts: list[int]) -> None:
    timed("run", write_project(scratch / "compiling", 1000))
    for count in counts:
        folder = write_project(scratch / str(count), count)
        run = timed("run", folder)
        text = run.seconds_from("Loading") - run.seconds_from("Fitting default")
        size = sum(path.stat().st_size for path in (folder / ".launchcast").rglob("*")) / 2**20
        print(
            f"{count:>9,} comments: {run.seconds:5.0f} s ({text:.0f} s from loading to signals), "
            f"{run.cpu_seconds:.0f} s of CPU, {run.megabytes:,.0f} MB of memory, {size:,.0f} MB stored",
            flush=True,
        )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        main(Path(temporary), [int(count) for count in sys.argv[1:]] or [56_000, 560_000])
