"""Mark every site for recomputing, and every import for reading again.

Both need today's code, so `geodb.catalogue.upgrade` does them once the schema is current.
"""

import django.db.models.deletion
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("catalogue", "0003_copies"),
    ]

    operations = [
        migrations.AddField(
            model_name="import",
            name="misread",
            field=models.JSONField(
                help_text="Where its files read differently from what it stored, if they do.",
                null=True,
            ),
        ),
        migrations.AddField(
            model_name="import",
            name="reread_due",
            field=models.BooleanField(
                default=False, help_text="Whether an upgrade has yet to read its files again."
            ),
        ),
        migrations.AddField(
            model_name="profilevalues",
            name="asce7_22_estimated",
            field=models.TextField(
                blank=True,
                help_text="Where Vs30 is estimated, the ASCE 7-22 classes of Vs30 / 1.3, Vs30 and 1.3 × Vs30. The most critical one governs.",
            ),
        ),
        migrations.AddField(
            model_name="profilevalues",
            name="class_note",
            field=models.TextField(
                blank=True,
                help_text="Why a class is not that of the Vs30 alone, or what it assumes.",
            ),
        ),
        migrations.AddField(
            model_name="profilevalues",
            name="site_period_lower_bound_s",
            field=models.FloatField(help_text="Where the profile ends above bedrock.", null=True),
        ),
        migrations.AddField(
            model_name="profilevalues",
            name="vs30_source",
            field=models.TextField(blank=True, help_text="The tests that gave Vs30."),
        ),
        migrations.AddField(
            model_name="profilevalues",
            name="z1p0_lower_bound_m",
            field=models.FloatField(help_text="Where Z1.0 is not reached.", null=True),
        ),
        migrations.AddField(
            model_name="profilevalues",
            name="z2p5_lower_bound_m",
            field=models.FloatField(help_text="Where Z2.5 is not reached.", null=True),
        ),
        migrations.AddField(
            model_name="sitevalues",
            name="asce7_22_estimated",
            field=models.TextField(
                blank=True,
                help_text="Where Vs30 is estimated, the ASCE 7-22 classes of Vs30 / 1.3, Vs30 and 1.3 × Vs30. The most critical one governs.",
            ),
        ),
        migrations.AddField(
            model_name="sitevalues",
            name="class_note",
            field=models.TextField(
                blank=True,
                help_text="Why a class is not that of the Vs30 alone, or what it assumes.",
            ),
        ),
        migrations.AddField(
            model_name="sitevalues",
            name="site_period_lower_bound_s",
            field=models.FloatField(help_text="Where the profile ends above bedrock.", null=True),
        ),
        migrations.AddField(
            model_name="sitevalues",
            name="vs30_source",
            field=models.TextField(blank=True, help_text="The tests that gave Vs30."),
        ),
        migrations.AddField(
            model_name="sitevalues",
            name="z1p0_lower_bound_m",
            field=models.FloatField(help_text="Where Z1.0 is not reached.", null=True),
        ),
        migrations.AddField(
            model_name="sitevalues",
            name="z2p5_lower_bound_m",
            field=models.FloatField(help_text="Where Z2.5 is not reached.", null=True),
        ),
        migrations.AlterField(
            model_name="dismissal",
            name="code",
            field=models.CharField(
                choices=[
                    ("implausible_velocity", "Implausible velocity"),
                    ("unit_slip", "Likely unit slip"),
                    ("reported_differs", "Reported Vs30 differs"),
                    ("tests_disagree", "Tests disagree"),
                    ("near_duplicate", "Near-duplicate site"),
                    ("far_from_dataset", "Far from its dataset"),
                    ("unlike_neighbours", "Unlike its neighbours"),
                ],
                max_length=20,
                verbose_name="check",
            ),
        ),
        migrations.AlterField(
            model_name="flag",
            name="code",
            field=models.CharField(
                choices=[
                    ("implausible_velocity", "Implausible velocity"),
                    ("unit_slip", "Likely unit slip"),
                    ("reported_differs", "Reported Vs30 differs"),
                    ("tests_disagree", "Tests disagree"),
                    ("near_duplicate", "Near-duplicate site"),
                    ("far_from_dataset", "Far from its dataset"),
                    ("unlike_neighbours", "Unlike its neighbours"),
                ],
                max_length=20,
                verbose_name="check",
            ),
        ),
        migrations.AlterField(
            model_name="profilevalues",
            name="asce7_22",
            field=models.TextField(blank=True, verbose_name="ASCE 7-22 class"),
        ),
        migrations.AlterField(
            model_name="profilevalues",
            name="eurocode8",
            field=models.TextField(blank=True, verbose_name="Eurocode 8 (2004) class"),
        ),
        migrations.AlterField(
            model_name="profilevalues",
            name="gb50011",
            field=models.TextField(blank=True, verbose_name="GB 50011-2010 class"),
        ),
        migrations.AlterField(
            model_name="profilevalues",
            name="nehrp",
            field=models.TextField(blank=True, verbose_name="NEHRP 2015 class"),
        ),
        migrations.AlterField(
            model_name="sitevalues",
            name="asce7_22",
            field=models.TextField(blank=True, verbose_name="ASCE 7-22 class"),
        ),
        migrations.AlterField(
            model_name="sitevalues",
            name="eurocode8",
            field=models.TextField(blank=True, verbose_name="Eurocode 8 (2004) class"),
        ),
        migrations.AlterField(
            model_name="sitevalues",
            name="gb50011",
            field=models.TextField(blank=True, verbose_name="GB 50011-2010 class"),
        ),
        migrations.AlterField(
            model_name="sitevalues",
            name="nehrp",
            field=models.TextField(blank=True, verbose_name="NEHRP 2015 class"),
        ),
        migrations.AlterField(
            model_name="stale",
            name="scope",
            field=models.CharField(
                choices=[
                    ("site", "Site"),
                    ("rules", "Rules"),
                    ("dataset", "Dataset"),
                    ("neighbours", "Neighbours"),
                ],
                max_length=10,
            ),
        ),
        migrations.CreateModel(
            name="Correction",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("site_name", models.TextField()),
                (
                    "profile_name",
                    models.TextField(help_text="Null for a value of the site itself.", null=True),
                ),
                ("column", models.TextField(verbose_name="value")),
                ("old", models.JSONField(null=True)),
                ("new", models.JSONField(null=True)),
                ("at", models.DateTimeField(verbose_name="when")),
                (
                    "dataset",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="corrections",
                        to="catalogue.dataset",
                    ),
                ),
                (
                    "site",
                    models.ForeignKey(
                        db_constraint=False,
                        null=True,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="+",
                        to="catalogue.site",
                    ),
                ),
            ],
            options={
                "verbose_name": "corrected value",
                "ordering": ["id"],
            },
        ),
        migrations.RunSQL(
            "INSERT INTO catalogue_stale (scope, dataset_id, site_id) "
            "SELECT 'rules', dataset_id, id FROM catalogue_site",
            "DELETE FROM catalogue_stale WHERE scope = 'rules'",
        ),
        migrations.RunSQL(
            "UPDATE catalogue_import SET reread_due = true WHERE undone_at IS NULL",
            migrations.RunSQL.noop,
        ),
    ]
