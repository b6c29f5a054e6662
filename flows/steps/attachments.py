"""Runs the campaign, curve and survey models on the entries that a project attaches to its generations."""

from __future__ import annotations

import logging
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from functools import partial
from importlib import import_module

from diffusion.analysis import Analysis
from diffusion.errors import ModelInputError
from flows.project.cache import code_digest
from flows.project.workspace import Workspace
from storage.errors import InputError
from storage.fingerprints import fingerprint
from storage.project.campaigns import CampaignSettings
from storage.project.curves import CurveSettings
from storage.project.surveys import SurveySettings

_STEPS = {"viral": "campaign", "network": "curve", "social": "survey"}

log = logging.getLogger("launchcast")


@dataclass(frozen=True)
class Attachment:
    kind: str  # the model's command: viral, network or social
    settings: CampaignSettings | CurveSettings | SurveySettings

    @property
    def name(self) -> str:
        return self.settings.name or self.settings.file


def attachments(workspace: Workspace) -> list[Attachment]:
    project = workspace.project
    return [
        *(Attachment("viral", entry) for entry in project.campaigns),
        *(Attachment("network", entry) for entry in project.curves),
        *(Attachment("social", entry) for entry in project.surveys),
    ]


def analyse_attachment(workspace: Workspace, attachment: Attachment, as_of: date) -> Analysis | str:
    """The model's analysis, or a warning if there was too little by `as_of`. A faulty file is an error."""
    kind, settings = attachment.kind, attachment.settings
    launch = workspace.generation(settings.generation).launch
    recipe = _recipe(workspace, attachment), launch, workspace.seed

    def cached(extent: object, make: Callable[[], Analysis]) -> Analysis:
        return workspace.cache.analysis(f"{kind}/{fingerprint(recipe, extent)}", make)

    def analyse() -> Analysis:
        log.info("Analysing %s", attachment.name)
        entry = partial(
            import_module(f"flows.steps.{_STEPS[kind]}").analyse_entry, settings, workspace.folder, as_of
        )
        # Every day tells a campaign something. The other two change only when one of their periods ends.
        return entry(workspace.seed) if kind == "viral" else entry(launch, workspace.seed, cached)

    try:
        return cached(as_of, analyse)
    except InputError as error:
        if not isinstance(error.__cause__, ModelInputError):
            raise
        return f"{attachment.name} was left out, as of {as_of}: {error.__cause__}"


def newest_campaign_days(workspace: Workspace) -> list[str]:
    """The day of each campaign's last event. A large log is read once, not for every forecast."""

    def newest(settings: CampaignSettings) -> Analysis:
        from flows.steps.campaign import newest_date

        return Analysis({"day": newest_date(settings, workspace.folder)})

    days = [
        workspace.cache.analysis(
            f"viral/{_recipe(workspace, Attachment('viral', settings))}",
            partial(newest, settings),
        ).values["day"]
        for settings in workspace.project.campaigns
    ]
    return [day for day in days if day]


def _recipe(workspace: Workspace, attachment: Attachment) -> str:
    hashes = [workspace.hash_input(file) for file in attachment.settings.files()]
    code = code_digest("diffusion", f"diffusion/{attachment.kind}", "storage/files", "flows")
    return fingerprint(hashes, attachment.settings.model_dump(), code)
