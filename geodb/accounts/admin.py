"""Admin pages for users, groups and tokens."""

from typing import Any

from django import forms
from django.contrib import admin, messages
from django.contrib.auth.admin import UserAdmin
from django.contrib.auth.forms import AdminUserCreationForm, UserChangeForm
from django.contrib.auth.models import Group, User
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.urls import reverse
from django.utils import timezone
from django.utils.html import format_html

from geodb.accounts import services
from geodb.accounts.models import Token
from geodb.accounts.revisions import changed_meanwhile, revision_of
from geodb.accounts.roles import (
    CURATORS_GROUP,
    Role,
    has_role,
    is_last_admin,
    refuse_losing_last_admin,
    role_of,
    set_role,
)
from geodb.accounts.sign_in import unlock
from geodb.accounts.sign_on import admin as sign_on_admin  # noqa: F401 - registers its pages
from geodb.accounts.tracked_admin import conflict, sentence
from geodb.api.permissions import signed_in
from geodb.errors import ConflictError
from geodb.pages import form_page, page

admin.site.unregister(User)
admin.site.unregister(Group)


class AccessFields(forms.Form):
    role = forms.ChoiceField(
        choices=Role.choices,
        initial=Role.VIEWER,
        help_text="Viewers read. Curators also import, edit, run and publish. "
        "Admins also manage people and see every dataset.",
    )
    groups = forms.ModelMultipleChoiceField(
        Group.objects.exclude(name=CURATORS_GROUP),
        required=False,
        widget=forms.CheckboxSelectMultiple,
        help_text="A restricted dataset is open to its groups only.",
    )


class NewUserForm(AccessFields, AdminUserCreationForm):
    pass


def user_revision(user: User) -> str:
    names = [user.username, user.first_name, user.last_name, user.email]
    groups = sorted(user.groups.values_list("pk", flat=True))
    return revision_of([names, user.is_active, user.is_superuser, groups])


class UserWithRoleForm(AccessFields, UserChangeForm):
    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.initial["role"] = role_of(self.instance)
        self.initial["groups"] = list(self.instance.groups.exclude(name=CURATORS_GROUP))
        if services.signs_on(self.instance):
            for field in map(self.fields.get, ("role", "groups")):
                if field:
                    field.disabled, field.help_text = True, "This follows from the sign-on groups."

    def clean(self) -> dict[str, Any]:
        given = self.cleaned_data
        if given.get("role") != Role.ADMIN or not given.get("is_active"):
            try:
                refuse_losing_last_admin(self.instance)
            except ConflictError as error:
                raise forms.ValidationError(sentence(error)) from error
        # A form left open must not give back rights that another admin has taken away.
        stored = User.objects.select_for_update(no_key=True).get(pk=self.instance.pk)
        if self.has_changed() and self.data.get("revision") not in (None, user_revision(stored)):
            raise conflict(changed_meanwhile("user", None))
        return super().clean() or given


@admin.register(User)
class UserWithRoleAdmin(UserAdmin):
    form = UserWithRoleForm
    add_form = NewUserForm
    change_form_template = "admin/tracked_form.html"
    actions = None  # a deletion in bulk could take every admin
    list_display = ["username", "email", "role", "signs_in_with", "is_active", "last_login"]
    list_filter = ["is_active", "groups"]
    fieldsets = [
        (None, {"fields": ["username", "password", "first_name", "last_name", "email"]}),
        ("Access", {"fields": ["is_active", "role", "groups"]}),
    ]
    add_fieldsets = [
        (None, {"fields": ["username", "email", "usable_password", "password1", "password2"]}),
        ("Access", {"fields": ["role", "groups"]}),
    ]

    def get_queryset(self, request: HttpRequest) -> QuerySet[User]:
        return super().get_queryset(request).prefetch_related("groups", "identity")

    def has_delete_permission(self, request: HttpRequest, obj: User | None = None) -> bool:
        """A user with jobs or schedules can only be deactivated."""
        stays = obj and (is_last_admin(obj) or obj.job_set.exists() or obj.schedule_set.exists())
        return super().has_delete_permission(request, obj) and not stays

    def render_change_form(
        self, request: HttpRequest, context: dict[str, Any], *args: Any, **kwargs: Any
    ) -> HttpResponse:
        if user := context["original"]:
            context["revision"] = request.POST.get("revision", user_revision(user))
        return super().render_change_form(request, context, *args, **kwargs)

    def log_change(self, request: HttpRequest, obj: User, message: Any) -> Any:
        return super().log_change(request, obj, message) if message else None

    def role(self, user: User) -> str:
        return str(role_of(user).label)

    def signs_in_with(self, user: User) -> str:
        ways = {"sign-on": services.signs_on(user), "password": user.has_usable_password()}
        return " or ".join(way for way, works in ways.items() if works) or "tokens only"

    def save_related(self, request: HttpRequest, form: Any, formsets: Any, change: bool) -> None:
        super().save_related(request, form, formsets, change)
        set_role(form.instance, Role(form.cleaned_data["role"]))
        unlock(form.instance.username)


@admin.register(Group)
class GroupAdmin(admin.ModelAdmin):
    """Groups only open restricted datasets: permissions come from the role."""

    fields = ["name"]
    search_fields = ["name"]
    ordering = ["name"]

    def get_queryset(self, request: HttpRequest) -> QuerySet[Group]:
        return super().get_queryset(request).exclude(name=CURATORS_GROUP)

    def get_deleted_objects(self, objs: Any, request: HttpRequest) -> Any:
        """Name the people and datasets, where Django would list the rows that link them."""
        _, _, *refusals = super().get_deleted_objects(objs, request)
        lines = []
        for group in objs:
            members = group.user_set.order_by("username")
            datasets = group.datasetgroup_set.values_list("dataset__name", flat=True)
            lost = [f"Its access to the dataset {name}" for name in sorted(datasets)]
            lines += [f"Group {group}", [*lost, *(f"The membership of {m}" for m in members)]]
        return lines, {"groups": len(objs)}, *refusals


class NewTokenForm(forms.Form):
    owner = forms.ModelChoiceField(
        User.objects.filter(is_active=True).order_by("username"),
        label="User",
        empty_label=None,
        help_text="The token has this user's rights.",
    )
    purpose = forms.CharField(
        max_length=200, required=False, help_text="Such as “QGIS on my laptop”."
    )
    days = forms.IntegerField(
        label="Days until expiry",
        min_value=1,
        max_value=services.MOST_TOKEN_DAYS,
        initial=services.DEFAULT_TOKEN_DAYS,
    )

    def __init__(self, data: Any, user: User) -> None:
        super().__init__(data, initial={"owner": user})
        if not has_role(user, Role.ADMIN):
            del self.fields["owner"]


@admin.register(Token)
class TokenAdmin(admin.ModelAdmin):
    """Every role has these pages, for their own tokens."""

    list_display = ["token", "user", "purpose", "created_at", "expires", "revoke"]
    list_display_links = None
    actions = None
    delete_confirmation_template = "accounts/revoke_token.html"

    def get_queryset(self, request: HttpRequest) -> QuerySet[Token]:
        return services.tokens_of(signed_in(request))

    def has_module_permission(self, request: HttpRequest, obj: Token | None = None) -> bool:
        return has_role(request.user, Role.VIEWER)

    has_view_permission = has_add_permission = has_delete_permission = has_module_permission

    def has_change_permission(self, request: HttpRequest, obj: Token | None = None) -> bool:
        return False

    def changelist_view(self, request: HttpRequest, extra_context: Any = None) -> HttpResponse:
        return super().changelist_view(request, {"title": "API tokens"})

    def add_view(
        self, request: HttpRequest, form_url: str = "", extra_context: Any = None
    ) -> HttpResponse:
        user = signed_in(request)
        form = NewTokenForm(request.POST or None, user)
        if not form.is_valid():
            return form_page(self, request, form, "Issue a token")
        given: dict[str, Any] = {"owner": user} | form.cleaned_data
        token, secret = services.create_token(user=user, **given)
        context = {"title": f"New token for {token.user}", "token": token, "secret": secret}
        return page(self, request, "accounts/new_token.html", context)

    def response_delete(self, request: HttpRequest, obj_display: str, obj_id: Any) -> HttpResponse:
        messages.success(request, f"The token {obj_display} is revoked.")
        return redirect("admin:accounts_token_changelist")

    def token(self, token: Token) -> str:
        return str(token)

    @admin.display(ordering="expires_at")
    def expires(self, token: Token) -> str:
        day = f"{timezone.localdate(token.expires_at)}"
        return day if token.expires_at > timezone.now() else f"{day} (expired)"

    @admin.display(description="")
    def revoke(self, token: Token) -> str:
        address = reverse("admin:accounts_token_delete", args=[token.pk])
        return format_html('<a href="{}">Revoke</a>', address)
