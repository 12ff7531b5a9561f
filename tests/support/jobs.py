"""Run queued jobs in this process, as a worker's child would."""


def run_queued():
    """Returns the jobs, as they ended."""
    from geodb.maps.jobs.execution import execute
    from geodb.maps.jobs.queue import Attempt
    from geodb.maps.models import Job

    queued = list(Job.objects.filter(status="queued").order_by("id").values_list("pk", flat=True))
    for pk in queued:
        execute(Attempt.begin(pk))
    return list(Job.objects.filter(pk__in=queued).order_by("id"))


def define(name="town", **sections):
    from geodb.maps.definitions import save_map
    from geodb.maps.recipe import parse_recipe
    from tests.support import synthetic

    return save_map(parse_recipe(synthetic.recipe(name, **sections)), None)[0]
