"""Who uploaded, described or deleted a layer, and what an author must have seen to change it."""

from collections.abc import Collection, Iterator

from geodb.accounts.events import Event, changed_fields, event_of, newest_first, stored_states
from geodb.accounts.revisions import changed_meanwhile, revision_of
from geodb.catalogue.layers.models import NOTES, Layer, LayerRevision


def layer_revision(layer: Layer) -> str:
    """Of the notes and the content together; not the number of a `LayerRevision`."""
    return revision_of(
        [layer.revisions.values_list("pk").first(), *(getattr(layer, n) for n in NOTES)]
    )


def claim_layer(layer: Layer, revision: str | None = None) -> Layer:
    """Lock the layer until the transaction ends and return it as stored, if that is `revision`."""
    stored = Layer.objects.select_for_update(no_key=True).filter(pk=layer.pk).first()
    if stored is None or revision not in (None, layer_revision(stored)):
        raise changed_meanwhile("layer", next(iter(layer_history(layer)), None))
    return stored


def layer_history(layer: Layer) -> list[Event]:
    return newest_first(layer_events([layer.name]))


def layer_events(names: Collection[str] | None = None) -> Iterator[Event]:
    """Of every layer that has had one of these names; by default, of all layers."""
    states = list(stored_states(Layer, **({} if names is None else {"name__in": names})))
    name_of = {state.id: state.name for _, state in states}
    for _, new in stored_states(LayerRevision, layer_id__in=name_of, pgh_label="insert"):
        what = f"revision {new.number} of layer {name_of[new.layer_id]}"
        if source := new.derived_from:
            yield event_of(new, [f"derived {what} from {source['layer']} ({source['method']})"])
        else:
            yield event_of(new, [f"uploaded {new.file_name} as {what}"])
    for old, new in states:
        if new.pgh_label == "delete":
            yield event_of(new, [f"deleted layer {new.name}"])
        elif old:
            lines = changed_fields(old, new, NOTES)
            yield event_of(new, (f"layer {new.name}: {line}" for line in lines))
