"""Why a store does not hand a file over, in words that say what to do."""

import re
from collections.abc import Iterator
from contextlib import contextmanager

from holtercloud._storage import current_access, is_s3
from holtercloud.errors import HoltercloudError, SourceError

# The codes of S3 and of Azure for an object that must be restored before it is read.
_COLD = re.compile(r"InvalidObjectState|BlobArchived|not valid for the object's \w+ (class|tier)")
# gcsfs and adlfs raise no PermissionError.
_REFUSED = re.compile(r"^Forbidden|Authorization\w*(Mismatch|Failure)|AuthenticationFailed")


class UnreachableError(SourceError):
    """The store failed, which says nothing of the file: it is never taken for a gap or damage."""


class RefusedError(UnreachableError):
    """Access is denied. Where a folder may not be listed, a missing file is answered so too."""


@contextmanager
def reporting(url: str, verb: str = "read") -> Iterator[None]:
    try:
        yield
    except HoltercloudError:
        raise
    except FileNotFoundError as error:
        raise SourceError(f"{url}: there is no such file") from error
    except Exception as error:  # each storage library has errors of its own
        raise _explained(url, verb, error) from error


def _explained(url: str, verb: str, error: Exception) -> UnreachableError:
    cause = getattr(error, "strerror", None) or str(error) or type(error).__name__
    if _COLD.search(f"{cause} {error.__cause__}"):
        return UnreachableError(
            f"{url}: it is in cold storage, such as Glacier; restore it, and run again"
        )
    message = f"{url}: cannot be {verb}: {current_access().redacted(cause).rstrip('.')}"
    if isinstance(error, PermissionError) or _REFUSED.search(cause):
        hint = "; check the AWS credentials and their permissions" if is_s3(url) else ""
        return RefusedError(message + hint)
    if is_s3(url) and "credential" in cause:
        message += "; check the AWS credentials, or for a public bucket --source-option anon=true"
    return UnreachableError(message)
