"""Answer a request with a file, or with a range of it, as GDAL's /vsicurl/ needs."""

import hashlib
import mimetypes
import re
from collections.abc import Iterator
from functools import lru_cache
from pathlib import Path
from typing import BinaryIO

from django.http import HttpRequest, HttpResponse, StreamingHttpResponse
from django.http.response import HttpResponseBase
from django.utils.cache import get_conditional_response
from django.utils.http import content_disposition_header
from rest_framework.request import Request

BLOCK_BYTES = 1 << 18
# Several ranges at once are not honoured: the standard lets a server send the whole file instead.
ONE_RANGE = re.compile(r"bytes=([0-9]{0,18})-([0-9]{0,18})")


def send(
    request: HttpRequest | Request, file: Path, name: str = "", content_type: str | None = None
) -> HttpResponseBase:
    """With a name, as a download. The file must never change once it is written."""
    status = file.stat()
    size, etag = status.st_size, _etag(file, status.st_ino, status.st_size)
    headers = {"ETag": etag, "Accept-Ranges": "bytes", "Cache-Control": "private, no-cache"}
    plain_request = getattr(request, "_request", request)
    if settled := get_conditional_response(plain_request, etag):
        for header, value in headers.items():
            settled[header] = value
        return settled
    wanted = _wanted_range(request, size, etag)
    if wanted is not None and not wanted:
        return HttpResponse(status=416, headers=headers | {"Content-Range": f"bytes */{size}"})
    if wanted:
        headers["Content-Range"] = f"bytes {wanted.start}-{wanted.stop - 1}/{size}"
    if name:
        headers["Content-Disposition"] = str(content_disposition_header(True, name))
    span = wanted or range(size)
    return StreamingHttpResponse(
        () if request.method == "HEAD" else _blocks(file.open("rb"), span),
        content_type=content_type or mimetypes.guess_type(file)[0] or "application/octet-stream",
        status=206 if wanted else 200,
        headers=headers | {"Content-Length": str(len(span))},
    )


def _wanted_range(request: HttpRequest | Request, size: int, etag: str) -> range | None:
    """None for the whole file; empty for a range that starts past its end."""
    asked = ONE_RANGE.fullmatch(request.headers.get("Range", ""))
    if not asked or not any(asked.groups()) or request.headers.get("If-Range", etag) != etag:
        return None
    first, last = asked.groups()
    if not first:
        return range(max(size - int(last), 0), size)
    if last and int(last) < int(first):
        return None
    return range(int(first), min(int(last) + 1, size) if last else size)


def _blocks(opened: BinaryIO, span: range) -> Iterator[bytes]:
    with opened:
        opened.seek(span.start)
        for start in span[::BLOCK_BYTES]:
            yield opened.read(min(BLOCK_BYTES, span.stop - start))


@lru_cache(maxsize=1024)
def _etag(file: Path, inode: int, size: int) -> str:
    with file.open("rb") as opened:
        return f'"{hashlib.file_digest(opened, "sha256").hexdigest()[:32]}"'
