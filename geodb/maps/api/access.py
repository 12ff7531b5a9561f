"""Access to a map's routes for someone who is not signed in."""

from rest_framework.exceptions import NotAuthenticated
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView

from geodb.api.permissions import AnyoneReadsCuratorsWrite
from geodb.errors import AccessError, NotFoundError
from geodb.maps.access import get_version
from geodb.maps.models import Version


class MapView(APIView):
    """Strangers see public maps. For anything else they are asked to sign in."""

    permission_classes = [AnyoneReadsCuratorsWrite]

    def handle_exception(self, exc: Exception) -> Response:
        if isinstance(exc, NotFoundError | AccessError) and not self.request.user.is_authenticated:
            exc = NotAuthenticated()
        return super().handle_exception(exc)


def version_in_url(request: Request, name: str, number: str) -> Version:
    return get_version(f"{name}@{number}", request.user)
