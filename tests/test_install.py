"""Launchcast installed into a fresh environment, and used away from the checkout."""

import json
import re
import subprocess
import sys
from pathlib import Path

import httpx
import pytest

from docs.tools import CHECKOUT
from docs.tools.examples import serving

pytestmark = pytest.mark.install


def wheel(folder):
    subprocess.run([sys.executable, "-m", "build", "--outdir", folder / "dist", CHECKOUT], check=True)
    return next((folder / "dist").glob("*.whl"))


def git_url(folder):
    return f"git+{CHECKOUT.as_uri()}"


@pytest.mark.parametrize("source", [wheel, git_url])
def test_the_demo_and_the_dashboard_work(source, tmp_path):
    programs = tmp_path / "environment" / "bin"
    subprocess.run([sys.executable, "-m", "venv", programs.parent], check=True)
    install = [programs / "pip", "install", "--quiet", "--constraint", CHECKOUT / "constraints.txt"]
    subprocess.run([*install, source(tmp_path)], check=True, cwd=tmp_path)

    subprocess.run([programs / "launchcast", "init", "mine"], check=True, cwd=tmp_path)
    demo = json.loads(subprocess.check_output([programs / "launchcast", "demo", "--json"], cwd=tmp_path))
    assert (demo["model"], len(demo["views"])) == ("default", 3)
    assert 'class="warnings"' not in Path(demo["report"]).read_text(encoding="utf-8")
    assert Path(demo["report"]).is_relative_to(tmp_path)

    with serving("launchcast-demo", tmp_path, programs) as address:
        page = httpx.get(address, timeout=60, trust_env=False)
        assert page.status_code == 200 and "Nimbus" in page.text
        assets = re.findall(r'(?:src|href)="(/[^"]+\.(?:js|css)[^"]*)"', page.text)
        replies = [httpx.get(page.url.join(asset), trust_env=False) for asset in assets]
        assert {reply.status_code for reply in replies} == {200}
