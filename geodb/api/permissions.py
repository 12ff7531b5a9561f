from __future__ import annotations

from typing import TYPE_CHECKING, cast

from django.contrib.auth.models import User
from django.http import HttpRequest
from rest_framework.permissions import SAFE_METHODS, BasePermission

from geodb.accounts.roles import Role, has_role

if TYPE_CHECKING:
    from rest_framework.request import Request
    from rest_framework.views import APIView


class ViewersReadCuratorsWrite(BasePermission):
    message = "This needs the curator role."

    def has_permission(self, request: Request, view: APIView) -> bool:
        needed = Role.VIEWER if request.method in SAFE_METHODS else Role.CURATOR
        return has_role(request.user, needed)


class AnyoneReadsCuratorsWrite(ViewersReadCuratorsWrite):
    """For routes that serve public maps, and filter what they show by the user."""

    def has_permission(self, request: Request, view: APIView) -> bool:
        return request.method in SAFE_METHODS or super().has_permission(request, view)


def signed_in(request: HttpRequest | Request) -> User:
    """The user of a request that has passed its permission check."""
    return cast(User, request.user)
