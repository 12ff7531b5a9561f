"""Hide the queue's own admin pages, whose actions would bypass the jobs that people see."""

import procrastinate.contrib.django.admin  # noqa: F401  It registers them.
from django.contrib import admin
from procrastinate.contrib.django.models import ProcrastinateJob

admin.site.unregister(ProcrastinateJob)
