import pandas as pd

import launchcast
from tests.flows.projects import edit_table
from tests.launchcast.catalogue.conftest import AS_OF
from tests.launchcast.unattended.test_forget import MARKER, files_with


def test_a_quoted_comment_leaves_the_evidence_of_every_run(project):
    def signed(comments):
        return comments.assign(text=comments["text"] + " " + MARKER + comments.index.astype(str) + "x")

    edit_table(project / "comments.csv", signed)
    before = launchcast.run(project, as_of=AS_OF)
    quotes = pd.concat(launch.tables["comments"] for launch in before.launches.values())
    quote = quotes[quotes["text"].str.endswith("x")].iloc[0]
    word = quote["text"].split()[-1]
    assert "store.db" in files_with(project, word)
    assert launchcast.forget(project, id=f"#{quote['id']}").values["comments"] == 1
    assert files_with(project, word) == []
    launchcast.run(project, as_of=AS_OF)
    assert files_with(project, word) == []
