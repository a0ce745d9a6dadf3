"""Errors as a page says them."""

from intona.files.reading import cause
from intona.model.errors import IntonaError
from intona.server.uploads import without_upload_folders
from intona.ui.web.remedies import for_page


def sentence(message: str) -> str:
    message = for_page(without_upload_folders(message))
    return message[:1].upper() + message[1:]


def explain(error: IntonaError | OSError) -> str:
    if isinstance(error, IntonaError):
        return sentence(str(error))
    subject = f'"{error.filename}": ' if error.filename else ""
    return sentence(f"{subject}{cause(error)}. Check the disk's free space and permissions.")
