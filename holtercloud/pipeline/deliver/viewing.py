"""Starting the viewer, with or without the means to write."""

from holtercloud._docstrings import documented
from holtercloud._storage import Location, StorageOptions, uses_storage_options
from holtercloud.archive import layout
from holtercloud.errors import SettingsError
from holtercloud.reports.viewer.server import Viewer
from holtercloud.reports.viewer.site import Site


@documented
@uses_storage_options
def view(
    archive: Location,
    *,
    port: int | None = None,
    edit: bool = False,
    reviewer: str | None = None,
    storage_options: StorageOptions | None = None,
) -> Viewer:
    """Serve the interactive viewer on 127.0.0.1, in the background, until it is closed.

    Parameters
    ----------
    {archive}
    port : int, optional
        By default 8642 if that is free, and otherwise any.
    edit : bool
        Let its pages correct the results, work through the review queue and judge the audit.
        Without this the viewer never writes.
    reviewer : str, optional
        With `edit`: the name that is stored with each decision. By default the page asks for it.
    {storage_options}

    Returns
    -------
    Viewer
        Open its `url` in a browser. A notebook shows it as a link.

    Examples
    --------
    >>> viewer = holtercloud.view("study", edit=True, reviewer="AB")
    >>> viewer.url
    'http://127.0.0.1:.../'
    >>> viewer.close()
    """
    if reviewer is not None and not (edit and reviewer.strip()):
        raise SettingsError("reviewer: give a name" if edit else "reviewer: it needs --edit")
    store = layout.open_store(archive)
    if not edit:
        return Viewer(Site(store), port)
    # Only an editor waits for what measuring imports.
    from holtercloud.pipeline.review.desk import Desk
    from holtercloud.reports.viewer.editor.site import EditingSite

    return Viewer(EditingSite(store, Desk(store), reviewer and reviewer.strip()), port)
