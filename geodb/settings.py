"""Django settings. What an operator may change comes from GEODB_* environment variables."""

import os
from pathlib import Path
from urllib.parse import unquote

from django.http.request import split_domain_port

from geodb import __version__
from geodb.geography import base_maps
from geodb.runtime import environment
from geodb.runtime.database import django_database
from geodb.runtime.home import stored_secret
from geodb.runtime.libraries import bundled_library

PACKAGE = Path(__file__).resolve().parent

DEBUG = False
SECRET_KEY = os.environ.get("GEODB_SECRET_KEY") or stored_secret("django")
ALLOWED_HOSTS = ["localhost", "127.0.0.1", "[::1]", *environment.listed("GEODB_ALLOWED_HOSTS")]
CSRF_TRUSTED_ORIGINS = environment.listed("GEODB_TRUSTED_ORIGINS")

# Where people reach GeoDB. With https, a proxy in front of it holds the certificate.
PUBLIC_URL = ""
if _public := environment.url("GEODB_PUBLIC_URL", "https", "http"):
    PUBLIC_URL = f"{_public.scheme}://{_public.netloc}"
    ALLOWED_HOSTS.append(split_domain_port(_public.netloc)[0])
    CSRF_TRUSTED_ORIGINS.append(PUBLIC_URL)
BEHIND_TLS = PUBLIC_URL.startswith("https:")
TRUSTED_PROXY = os.environ.get("GEODB_TRUSTED_PROXY") or ("127.0.0.1" if BEHIND_TLS else "")
SECURE_SSL_REDIRECT = SESSION_COOKIE_SECURE = CSRF_COOKIE_SECURE = BEHIND_TLS
SECURE_SSL_HOST = PUBLIC_URL.partition("://")[2] or None
SECURE_REDIRECT_EXEMPT = ["^healthz$", "^metrics$"]
SECURE_HSTS_SECONDS = 365 * 86_400 if BEHIND_TLS else 0
SECURE_HSTS_INCLUDE_SUBDOMAINS = SECURE_HSTS_PRELOAD = BEHIND_TLS

# Eight processes hold up to 64 of PostgreSQL's usual 100 connections.
WEB_PROCESSES = environment.whole("GEODB_WEB_PROCESSES", min(os.cpu_count() or 1, 8))
REQUESTS_PER_MINUTE = environment.whole("GEODB_REQUESTS_PER_MINUTE", 12_000)
ANONYMOUS_REQUESTS_PER_MINUTE = environment.whole("GEODB_ANONYMOUS_REQUESTS_PER_MINUTE", 3_000)

ATTACHMENT_MB = environment.whole("GEODB_ATTACHMENT_MB", 100)

JOB_SECONDS = environment.whole("GEODB_JOB_SECONDS", 12 * 3600)
JOB_MEMORY_MB = environment.whole("GEODB_JOB_MEMORY_MB", environment.memory_mb() * 4 // 5)
JOB_STORAGE_MB = environment.whole("GEODB_JOB_STORAGE_MB", 50_000)
JOB_CORES = environment.whole("GEODB_JOB_CORES", os.cpu_count() or 1)
JOB_ATTEMPTS = environment.whole("GEODB_JOB_ATTEMPTS", 3)
LOST_WORKER_SECONDS = environment.whole("GEODB_LOST_WORKER_SECONDS", 30)
DASK_SCHEDULER = os.environ.get("GEODB_DASK_SCHEDULER", "")
# Only a worker needs the tasks, and their imports would slow every command down.
PROCRASTINATE_AUTODISCOVER_MODULE_NAME = ""

EMAIL_HOST = ""
if _mail := environment.url("GEODB_EMAIL_URL", "smtp+tls", "smtps", "smtp"):
    EMAIL_HOST = _mail.hostname or ""
    EMAIL_PORT = _mail.port or {"smtp": 25, "smtp+tls": 587, "smtps": 465}[_mail.scheme]
    EMAIL_HOST_USER = unquote(_mail.username or "")
    EMAIL_HOST_PASSWORD = unquote(_mail.password or "")
    EMAIL_USE_TLS, EMAIL_USE_SSL = _mail.scheme == "smtp+tls", _mail.scheme == "smtps"
EMAIL_TIMEOUT = 10
DEFAULT_FROM_EMAIL = os.environ.get("GEODB_EMAIL_FROM") or "geodb@localhost"

DATABASES = {"default": django_database()}
DEFAULT_AUTO_FIELD = "django.db.models.BigAutoField"
GDAL_LIBRARY_PATH = bundled_library("rasterio", "gdal")
GEOS_LIBRARY_PATH = bundled_library("shapely", "geos_c")

INSTALLED_APPS = [
    "geodb.runtime",
    "geodb.accounts",
    "geodb.catalogue",
    "geodb.catalogue.layers",
    "geodb.maps",
    "geodb.attachments",
    "geodb.publish",
    "geodb.home",
    "geodb.home.apps.AdminConfig",
    "django.contrib.auth",
    "django.contrib.contenttypes",
    "django.contrib.gis",
    "django.contrib.messages",
    "django.contrib.postgres",
    "django.contrib.sessions",
    "django.contrib.staticfiles",
    "django_filters",
    "drf_spectacular",
    "drf_spectacular_sidecar",
    "leaflet",
    "pghistory",
    "pgtrigger",
    "procrastinate.contrib.django",
    "rest_framework",
]

MIDDLEWARE = [
    "geodb.api.request_log.log_requests",
    "geodb.api.problems.redirect_with_method",
    "django.middleware.security.SecurityMiddleware",
    "whitenoise.middleware.WhiteNoiseMiddleware",
    "django.contrib.sessions.middleware.SessionMiddleware",
    "django.middleware.common.CommonMiddleware",
    "django.middleware.csrf.CsrfViewMiddleware",
    "django.contrib.auth.middleware.AuthenticationMiddleware",
    "django.contrib.messages.middleware.MessageMiddleware",
    "django.middleware.clickjacking.XFrameOptionsMiddleware",
    "geodb.accounts.sign_in.limit_sign_in",
    "geodb.accounts.history.attribute_changes",
]
ROOT_URLCONF = "geodb.urls"

TEMPLATES = [
    {
        "BACKEND": "django.template.backends.django.DjangoTemplates",
        "DIRS": [PACKAGE / "templates"],
        "APP_DIRS": True,
        "OPTIONS": {
            "context_processors": [
                "django.template.context_processors.request",
                "django.contrib.auth.context_processors.auth",
                "django.contrib.messages.context_processors.messages",
            ]
        },
    }
]

AUTHENTICATION_BACKENDS = ["geodb.accounts.roles.RoleBackend"]
AUTH_PASSWORD_VALIDATORS = [
    {"NAME": "django.contrib.auth.password_validation.MinimumLengthValidator"},
    {"NAME": "django.contrib.auth.password_validation.CommonPasswordValidator"},
]
LOGIN_URL = "admin:login"
LOGIN_REDIRECT_URL = "admin:index"
OIDC_ISSUER = os.environ.get("GEODB_OIDC_ISSUER", "").strip().rstrip("/")
OIDC_CLIENT_ID = environment.needed("GEODB_OIDC_CLIENT_ID") if OIDC_ISSUER else ""
OIDC_CLIENT_SECRET = environment.needed("GEODB_OIDC_CLIENT_SECRET") if OIDC_ISSUER else ""
OIDC_SCOPES = os.environ.get("GEODB_OIDC_SCOPES") or "openid profile email"
OIDC_GROUPS_CLAIM = os.environ.get("GEODB_OIDC_GROUPS_CLAIM") or "groups"
OIDC_NAME = os.environ.get("GEODB_OIDC_NAME") or "your work account"

TIME_ZONE = os.environ.get("GEODB_TIME_ZONE") or "UTC"
USE_I18N = False
FORMAT_MODULE_PATH = "geodb.runtime.locale"

# Served straight from the installed packages, so there is no collectstatic step.
STATIC_URL = "/static/"
STATICFILES_DIRS = [PACKAGE / "static"]
WHITENOISE_USE_FINDERS = True

# A profile with a thousand layers is edited inline, on one form.
DATA_UPLOAD_MAX_NUMBER_FIELDS = 20_000
# A survey is a file for each point.
DATA_UPLOAD_MAX_NUMBER_FILES = 1_000
# Samples and predictions take 100,000 points as JSON.
DATA_UPLOAD_MAX_MEMORY_SIZE = 32 * 2**20

BASE_MAPS = base_maps.from_environment()
LEAFLET_CONFIG = {"TILES": [], "RESET_VIEW": False, "MAX_ZOOM": 19}

REST_FRAMEWORK = {
    "DEFAULT_AUTHENTICATION_CLASSES": [
        "geodb.api.authentication.BearerAuthentication",
        "rest_framework.authentication.SessionAuthentication",
    ],
    "DEFAULT_PERMISSION_CLASSES": ["geodb.api.permissions.ViewersReadCuratorsWrite"],
    "DEFAULT_THROTTLE_CLASSES": ["geodb.api.throttling.PerMinute"],
    "DEFAULT_RENDERER_CLASSES": ["rest_framework.renderers.JSONRenderer"],
    "DEFAULT_CONTENT_NEGOTIATION_CLASS": "geodb.api.negotiation.OneRepresentation",
    "DEFAULT_PAGINATION_CLASS": "geodb.api.pagination.Pages",
    "DEFAULT_FILTER_BACKENDS": ["django_filters.rest_framework.DjangoFilterBackend"],
    "DEFAULT_SCHEMA_CLASS": "drf_spectacular.openapi.AutoSchema",
    "EXCEPTION_HANDLER": "geodb.api.problems.handle_exception",
    "URL_FORMAT_OVERRIDE": None,
    "TEST_REQUEST_DEFAULT_FORMAT": "json",
}
SPECTACULAR_SETTINGS = {
    "TITLE": "GeoDB",
    "DESCRIPTION": "Shear-wave velocity profiles and versioned maps. "
    "Issue yourself a token under [API tokens](/admin/accounts/token/).",
    "VERSION": __version__,
    "OAS_VERSION": "3.1.0",
    "SCHEMA_PATH_PREFIX": "/api/v1",
    "COMPONENT_SPLIT_REQUEST": True,
    "SERVE_INCLUDE_SCHEMA": False,
    "SWAGGER_UI_DIST": "SIDECAR",
    "SWAGGER_UI_FAVICON_HREF": "SIDECAR",
    "SWAGGER_UI_SETTINGS": {"deepLinking": True, "filter": True, "validatorUrl": None},
    "ENUM_NAME_OVERRIDES": {
        "SchemeEnum": ["nehrp", "asce7_22", "eurocode8"],
        "BoundEnum": "geodb.catalogue.models.sites.BoundChoice",
        "JobStatusEnum": "geodb.maps.models.Job.Status",
        "ReviewStatusEnum": "geodb.catalogue.models.common.Status",
    },
    "POSTPROCESSING_HOOKS": [
        "drf_spectacular.hooks.postprocess_schema_enums",
        "geodb.api.problems.document_problems",
        "geodb.api.descriptions.add_summaries",
        "geodb.api.descriptions.suit_generators",
    ],
}

_is_json = environment.choice("GEODB_LOG_FORMAT", "text", "json") == "json"
LOGGING = {
    "version": 1,
    "disable_existing_loggers": False,
    "formatters": {"ours": {"()": "geodb.runtime.logs.JsonFormatter"} if _is_json else {}},
    "handlers": {"stderr": {"class": "logging.StreamHandler", "formatter": "ours"}},
    "root": {"handlers": ["stderr"], "level": "WARNING"},
    "loggers": {
        "geodb": {"level": "INFO"},
        "geodb.requests": {"level": "INFO" if _is_json else "WARNING"},
        "django.request": {"level": "ERROR" if _is_json else "WARNING"},
        "gunicorn.error": {"level": "WARNING", "propagate": True},
        "waitress.queue": {"level": "ERROR"},
        # Through an outage these two repeat, with tracebacks, what the worker says in one line.
        "procrastinate": {"level": "CRITICAL"},
        "psycopg": {"level": "ERROR"},
    },
}
