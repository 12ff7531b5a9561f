"""Two curators import, edit, review, merge, undo and revert at random. Nothing may go untold.

Every value is a number used only once, so a value shows who gave it.
"""

import random
from collections import Counter
from itertools import count

import pytest

from geodb.catalogue.copies.merging import merge_sites
from geodb.catalogue.curation.editing import save_profile, save_site
from geodb.catalogue.curation.history import revision_of
from geodb.catalogue.curation.review import review_drafts, review_sites
from geodb.catalogue.curation.undo import revert, undo_import
from geodb.catalogue.curation.unseen import unchanged_since
from geodb.catalogue.imports import Choices
from geodb.catalogue.models import Change, Profile, Site
from geodb.errors import ConflictError
from tests.catalogue import synthetic as s
from tests.support.people import make_user

NAMES = "ABC"
FIELDS = ("vs", "elevation")
STEPS = 70


class Team:
    def __init__(self, seed):
        self.random = random.Random(seed)
        self.users = [make_user(name, "curator") for name in ("ana", "ben")]
        self.numbers = count(101)
        self.file = {(name, field): next(self.numbers) for name in NAMES for field in FIELDS}
        self.by_hand = set()
        # What each import that is not undone said, and the last change on each user's open page.
        self.imports = {}
        self.seen = dict.fromkeys(self.users, 0)
        self.happened = Counter()

    def stored(self):
        found = {(n, "elevation"): v for n, v in Site.objects.values_list("name", "elevation_m")}
        profiles = Profile.objects.values_list("site__name", "name", "layers__vs_mps")
        found |= {(site, name or "vs"): value for site, name, value in profiles}
        return found

    def step(self):
        user = self.random.choice(self.users)
        if self.random.random() < 0.7:
            self.seen[user] = Change.objects.order_by("id").values_list("id", flat=True).last() or 0
        actions = [self.load, self.load, self.edit, self.edit, self.review, self.undo, self.revert]
        actions.append(self.merge)
        action = (
            self.random.choice(actions) if self.imports and Site.objects.exists() else self.load
        )
        before, mapped = self.stored(), s.mapped() if Site.objects.exists() else {}
        try:
            told = action(user, before, mapped)
        except ConflictError:
            told = set()
            self.happened["refused"] += 1
        after, mapped_after = self.stored(), s.mapped()
        lost = {
            name for (name, field), value in before.items() if after.get((name, field)) != value
        }
        lost |= {name for name, vs30 in mapped.items() if mapped_after.get(name) != vs30}
        assert lost <= told, action.__name__

    def load(self, user, before, mapped):
        for key in self.random.sample(sorted(self.file), self.random.randint(0, 2)):
            self.file[key] = next(self.numbers)
        names = self.random.sample(NAMES, self.random.randint(2, 3))
        text = "site,longitude,latitude,elevation_m,top_m,bottom_m,vs_mps\n" + "".join(
            f"{n},10.{NAMES.index(n)},45,{self.file[n, 'elevation']},0,30,{self.file[n, 'vs']}\n"
            for n in names
        )
        draft, side = self.random.random() < 0.35, self.random.choice(["file", "stored"])
        given = {"user": user, "draft": draft, "choices": Choices(side)}
        preview = s.load(text, dry_run=True, **given)
        report = s.load(text, **given)
        assert (report.changes, report.conflicts) == (preview.changes, preview.conflicts)

        said = {key: value for key, value in self.file.items() if key[0] in names}
        after, disputed = self.stored(), {each.site for each in report.conflicts}
        for key, value in said.items():
            earlier = [each[key] for each in self.imports.values() if key in each]
            if before.get(key) in self.by_hand and after[key] != before[key]:
                assert (side, key[0] in disputed) == ("file", True)
                self.happened["correction replaced"] += 1
            elif before.get(key) in self.by_hand and earlier[-1:] == [value]:
                self.happened["correction kept"] += 1
            elif not draft and key[0] not in {e.site for e in report.corrections} | disputed:
                assert after[key] == value
        if draft:
            assert mapped.items() <= s.mapped().items()
            self.happened["proposed"] += report.proposed
        if report.import_id:
            self.imports[report.import_id] = said
        return {each.site for each in (*report.changes, *report.conflicts) if each.choice == "file"}

    def edit(self, user, before, mapped):
        name, field = self.random.choice(sorted(key for key in before if key[1] in FIELDS))
        value = next(self.numbers)
        site = s.site(name)
        record = site if field == "elevation" else site.profiles.get(name="")
        is_seen = revision_of(record) <= self.seen[user]
        revision = revision_of(record) if is_seen else 0
        if field == "elevation":
            save_site(record, {"elevation_m": value}, user, revision)
        else:
            save_profile(record, {"layers": s.rows((0, 30, value))}, user, revision)
        assert is_seen
        self.by_hand.add(value)
        return {name}

    def review(self, user, before, mapped):
        status, force = self.random.choice(["accepted", "rejected"]), self.random.random() < 0.5
        verdict = status, "checked", user, force
        if self.random.random() < 0.7:
            with unchanged_since(self.seen[user], Site.objects.all(), user):
                done, chosen = review_drafts(s.dataset(), *verdict), set()
        else:
            name, _ = self.random.choice(sorted(before))
            done = review_sites(Site.objects.filter(name=name), *verdict)
            chosen = {name} if status == "rejected" and not done.rejected_proposals else set()
        self.happened["proposal accepted"] += len(done.replaced)
        self.happened["proposal rejected"] += done.rejected_proposals
        return chosen | {each.site for each in done.replaced}

    def merge(self, user, before, mapped):
        """Another file has the same hole under another name, with a test of its own."""
        names = sorted({name for name, _ in before} & set(NAMES))  # a revert brings a copy back
        if not names:
            return set()
        name, value = self.random.choice(names), next(self.numbers)
        header = "site,profile,longitude,latitude,top_m,bottom_m,vs_mps"
        row = f"copy{value},test{value},10.{NAMES.index(name)},45.00004,0,30,{value}"
        report = s.load(f"{header}\n{row}\n", user=user)
        try:
            merge_sites([(s.site(f"copy{value}").pk, s.site(name).pk)], user)
        except ConflictError:
            undo_import(report.import_id, user, False)
            raise
        assert self.stored() == before | {(name, f"copy{value} test{value}"): value}
        self.happened["merged"] += 1
        return {name}

    def undo(self, user, before, mapped):
        number, force = self.random.choice(sorted(self.imports)), self.random.random() < 0.3
        report = undo_import(number, user, force, latest_seen=self.seen[user])
        del self.imports[number]
        after = self.stored()
        held = {key[0] for later, said in self.imports.items() if later > number for key in said}
        assert {key[0] for key in before} & held <= {key[0] for key in after}
        for key, value in before.items():
            if value in self.by_hand and after.get(key) != value:
                assert (force, key[0] in report.edited) == (True, True)
        self.happened["kept for a later import"] += len(report.kept)
        return {*report.removed, *report.restored}

    def revert(self, user, before, mapped):
        edits = Change.objects.filter(part__in=("site", "layer"), action="update").order_by("id")
        if not edits:
            return set()
        taken_back = revert(self.random.choice(list(edits)[-3:]).pk, user)
        self.happened["reverted"] += 1
        return {edit.site for edit in taken_back}


@pytest.mark.parametrize("seed", [1, 2])
def test_no_accepted_value_or_hand_edit_goes_without_the_user_being_told(db, seed):
    team = Team(seed)
    for _ in range(STEPS):
        team.step()
    assert len(+team.happened) >= 7, team.happened
    assert team.happened["merged"]
