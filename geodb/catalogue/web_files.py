"""What the admin and REST share in taking uploads and giving downloads."""

from collections.abc import Iterable, Mapping
from typing import Any, Literal, get_args, get_origin

import pydantic
from django.core.exceptions import ValidationError
from django.core.files.uploadedfile import UploadedFile
from django.http import HttpResponse, StreamingHttpResponse
from django.utils.http import content_disposition_header
from pydantic.fields import FieldInfo

from geodb.catalogue.exports import FileDownload
from geodb.formats import ReadOptions
from geodb.formats.io import limits
from geodb.formats.records import Source


def choices_of(option: FieldInfo) -> tuple[str, ...]:
    """The values that a reading option may take; none for free text."""
    literals = (m for m in get_args(option.annotation) if get_origin(m) is Literal)
    return get_args(next(literals, None))


def read_options(fields: Mapping[str, Any]) -> ReadOptions:
    """The reading options among a form's fields. A blank field says nothing."""
    given = {name: fields[name] for name in ReadOptions.model_fields if fields.get(name)}
    try:
        return ReadOptions(**given)
    except pydantic.ValidationError as error:
        raise ValidationError({str(e["loc"][0]): e["msg"] for e in error.errors()}) from None


def read_uploads(uploads: Iterable[UploadedFile]) -> list[tuple[str, bytes]]:
    """Large uploads wait on disk, so one past the limit is refused before it takes memory."""
    files, total = [], 0
    for upload in uploads:
        total += upload.size or 0
        limits.check_size(Source(upload.name or ""), total, limits.MAX_FILE_BYTES)
        files.append((upload.name or "upload", upload.read()))
    return files


def attachment(download: FileDownload) -> StreamingHttpResponse:
    disposition = content_disposition_header(True, download.filename)
    return StreamingHttpResponse(
        download.parts, download.content_type, headers={"Content-Disposition": disposition}
    )


def picture(svg: bytes) -> HttpResponse:
    return HttpResponse(svg, "image/svg+xml", headers={"Cache-Control": "private, no-cache"})
