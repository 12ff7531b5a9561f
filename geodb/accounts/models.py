from django.conf import settings
from django.db import models


class Token(models.Model):
    """An API token. Only its digest is kept; deleting the row revokes it."""

    user = models.ForeignKey(settings.AUTH_USER_MODEL, models.CASCADE, related_name="tokens")
    digest = models.CharField(max_length=64, unique=True, editable=False)
    starts_with = models.CharField(max_length=12, editable=False)
    purpose = models.CharField(max_length=200, blank=True, help_text="Such as “QGIS on my laptop”.")
    created_at = models.DateTimeField(auto_now_add=True)
    expires_at = models.DateTimeField()

    class Meta:
        verbose_name = "API token"

    def __str__(self) -> str:
        return f"{self.starts_with}…"


class SignInAttempt(models.Model):
    """A try at a password that has not succeeded. In the database, so every server counts it."""

    username = models.CharField(max_length=150, db_index=True)
    address = models.CharField(max_length=60, db_index=True)
    at = models.DateTimeField(auto_now_add=True)

    def __str__(self) -> str:
        return f"{self.username} from {self.address}"
