"""What `summarize` was last told about the study, so that a later run without it loses nothing."""

from typing import Any

from pydantic import BaseModel, ConfigDict, ValidationError

from holtercloud.archive.store import Store
from holtercloud.errors import ArchiveError

STUDY = "study.json"


class Study(BaseModel):
    model_config = ConfigDict(frozen=True, extra="allow")

    metadata: dict[str, dict[str, Any]] = {}  # by id, also of recordings that are yet to come
    by: tuple[str, ...] = ()


def read_study(store: Store) -> Study:
    try:
        return Study.model_validate_json(store.read_if_present(STUDY) or b"{}")
    except ValidationError:
        raise ArchiveError(
            f"{store.url_of(STUDY)} is damaged: delete it, and summarize with --metadata and --by"
        ) from None


def write_study(store: Store, study: Study) -> None:
    if study != read_study(store):
        store.write(STUDY, study.model_dump_json().encode())


def forget(store: Store, recording: str) -> None:
    study = read_study(store)
    others = {name: row for name, row in study.metadata.items() if name != recording}
    write_study(store, study.model_copy(update={"metadata": others}))
