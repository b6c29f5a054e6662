"""The campaigns, curves and surveys that a project attaches to its generations: analysed, and as signals.

An analysis is shown beside the forecast and does not change it. Only a `[[signals]]` entry lets a campaign's
or a curve's counts do that.
"""

from __future__ import annotations

import logging
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from diffusion.analysis import Analysis
from diffusion.errors import ModelInputError
from flows.project.cache import Cached
from flows.project.code import code_digest
from flows.project.publication import AttachmentKey
from flows.project.workspace import Workspace
from storage.errors import InputError
from storage.files.reading import Reading
from storage.fingerprints import fingerprint
from storage.project.campaigns import CampaignSettings
from storage.project.curves import CurveSettings
from storage.project.surveys import SurveySettings

Settings = CampaignSettings | CurveSettings | SurveySettings

log = logging.getLogger("launchcast")


@dataclass(frozen=True)
class Attachment:
    kind: str  # the model's command: viral, network or social
    settings: Settings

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


def cache_attachment(workspace: Workspace, attachment: Attachment, as_of: date) -> AttachmentKey:
    """Too little data by `as_of` gives a warning in place of a key. A faulty file is an error."""
    kind, settings, analyse = attachment.kind, attachment.settings, _ANALYSERS[attachment.kind]
    generation = workspace.generation(settings.generation)
    recipe = _recipe(workspace, settings, analyse), generation.launch, workspace.seed

    def key(extent: object) -> str:
        return f"{kind}/{fingerprint(recipe, extent)}"

    def cached(extent: object, make: Callable[[], Analysis]) -> Analysis:
        return workspace.cache.analysis(key(extent), make)

    def make() -> Analysis:
        log.info("Analysing %s", attachment.name)
        return analyse(settings, workspace.folder, as_of, generation.launch, workspace.seed, cached)

    try:
        return AttachmentKey(kind, attachment.name, generation.name, workspace.cache.ensure(key(as_of), make))
    except InputError as error:
        if not isinstance(error.__cause__, ModelInputError):
            raise
        warning = f"{attachment.name} was left out, as of {as_of}: {error.__cause__}"
        return AttachmentKey(kind, attachment.name, generation.name, None, warning)


def newest_campaign_days(workspace: Workspace) -> list[str]:
    """The day of each campaign's last event. A large log is read once, not for every forecast."""
    days = [
        workspace.cache.analysis(
            f"viral/{_recipe(workspace, settings, _newest_day)}",
            partial(_newest_day, settings, workspace.folder),
        ).values["day"]
        for settings in workspace.project.campaigns
    ]
    return [day for day in days if day]


def as_signal(workspace: Workspace, settings: CampaignSettings | CurveSettings, name: str | None) -> Reading:
    """A campaign's joins or a curve's adopters, as the rows of a signals file."""
    generation = workspace.generation(settings.generation)
    try:
        if isinstance(settings, CampaignSettings):
            from flows.steps.campaign import joins_by_day

            values, name = joins_by_day(settings, workspace.folder), name or "campaign reach"
        else:
            from flows.steps.curve import adopters_by_day

            values, name = adopters_by_day(settings, workspace.folder, generation.launch), name or "adopters"
    except InputError as error:
        if not isinstance(error.__cause__, ModelInputError):
            raise
        return Reading(pd.DataFrame(), [f"{settings.file} was left out of the signals: {error.__cause__}"])
    rows = {"date": values.index, "generation": generation.name, "signal": name, "value": values.to_numpy()}
    return Reading(pd.DataFrame(rows))


def _recipe(workspace: Workspace, settings: Settings, step: Callable[..., Analysis]) -> str:
    hashes = [workspace.hash_input(file) for file in settings.files()]
    return fingerprint(hashes, settings.model_dump(), code_digest(step))


# A function each, so that a model is imported only to be fitted, and its key follows its own code alone.
def _newest_day(settings: CampaignSettings, folder: Path) -> Analysis:
    from flows.steps.campaign import newest_date

    return Analysis({"day": newest_date(settings, folder)})


def _campaign(
    settings: CampaignSettings, folder: Path, as_of: date, launch: date, seed: int, cached: Cached
) -> Analysis:
    """Every day tells a campaign something. The other two change only when one of their periods ends."""
    from flows.steps.campaign import analyse_entry

    return analyse_entry(settings, folder, as_of, seed)


def _curve(*arguments: Any) -> Analysis:
    from flows.steps.curve import analyse_entry

    return analyse_entry(*arguments)


def _survey(*arguments: Any) -> Analysis:
    from flows.steps.survey import analyse_entry

    return analyse_entry(*arguments)


_ANALYSERS: dict[str, Callable[..., Analysis]] = {"viral": _campaign, "network": _curve, "social": _survey}
