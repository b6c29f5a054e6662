"""Forums and webhooks, on loopback, inside a run."""

import pytest

import launchcast
from tests.flows import projects
from tests.storage.forums import servers

QUICK = '[forecast]\nmodel = "seasonal_naive"\n'


def stored_comments(result):
    return result.topics.values["comments"] if result.topics else 0


def test_a_forum_is_followed_and_its_outage_does_not_lose_the_run(tmp_path):
    with servers.XenForo(servers.simulated_comments(45)) as forum:
        folder = projects.write_project(tmp_path, text=False, extra=QUICK + forum.toml())
        offline = launchcast.run(folder, offline=True)
        assert (forum.requests, stored_comments(offline)) == ([], 0)
        assert any("never been collected" in text for text in offline.warnings)

        assert stored_comments(launchcast.run(folder)) == 45
        forum.comments += servers.simulated_comments(3, first=45)
        forum.requests.clear()
        assert stored_comments(launchcast.run(folder)) == 48
        assert len(forum.requests) == 1

        forum.fail(403)
        blocked = launchcast.run(folder)
    assert stored_comments(blocked) == 48
    assert any("could not be collected" in text and "last collected on" in text for text in blocked.warnings)
    assert servers.AUTHOR.encode() not in (folder / ".launchcast" / "store.db").read_bytes()


def test_saved_pages_are_a_source_that_follows_its_folder(tmp_path):
    folder = projects.write_project(
        tmp_path, text=False, extra=QUICK + '[[comments]]\nforum = "xenforo"\nfolder = "saved"'
    )
    (folder / "saved").mkdir()
    for name, first in (("one.html", 0), ("two.html", 15)):
        (folder / "saved" / name).write_text(servers.xenforo_page(servers.simulated_comments(20, first)))
    assert stored_comments(launchcast.run(folder, offline=True)) == 35
    (folder / "saved" / "two.html").unlink()
    assert stored_comments(launchcast.run(folder, offline=True)) == 20


def test_the_webhook_hears_of_large_moves_and_of_failures(tmp_path, webhook):
    alerts = f'[alerts]\nwebhook = "http://127.0.0.1:{webhook.server_port}/hook"\nthreshold = 0.2'
    folder = projects.write_project(tmp_path, text=False, extra=QUICK + alerts, name="<!channel>")
    launchcast.run(folder)
    webhook.status = 500  # which must not fail a run
    for factor in (1.05, 1.5):
        projects.edit_table(
            folder / "sales.csv", lambda sales, by=factor: sales.assign(units=sales["units"] * by)
        )
        launchcast.run(folder)
    (folder / "sales.csv").unlink()
    with pytest.raises(launchcast.InputError):
        launchcast.run(folder)
    moved, failed = webhook.events
    assert (moved["event"], moved["change"]) == ("forecast_moved", pytest.approx(0.5))
    assert failed["event"] == "run_failed" and failed["error"].startswith("Cannot read")
    assert "<" not in moved["text"]
