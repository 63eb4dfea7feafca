"""What there is to choose from."""

from collections.abc import Iterator

from pipeline.experiment.catalog import CELL_GROUPS, Catalog, summary, target
from pipeline.experiment.compose import BASES
from pipeline.model.errors import InputError, suggest

TOPICS = [f"{group}s" for group in (*CELL_GROUPS, "experiment")]


def listing(catalog: Catalog, topic: str | None) -> Iterator[str]:
    """Every choice with its description; for one topic, with its options too."""
    wanted = TOPICS if topic is None else [topic.removesuffix("s") + "s"]
    if wanted[0] not in TOPICS:
        raise InputError(f"there is no list of '{topic}'. {suggest(str(topic), TOPICS)}")
    for name in wanted:
        group = name.removesuffix("s")
        files = catalog.experiments() if group == "experiment" else catalog.choices(group)
        width = max(map(len, files))
        yield f"{name}:"
        first_with: dict[tuple[str, ...], str] = {}
        for choice, file in sorted(files.items()):
            default = " (default)" if catalog.defaults.get(group) == choice else ""
            yield f"  {choice:<{width}}  {summary(file)}{default}"
            if topic and group in CELL_GROUPS:
                own = tuple(
                    f"      {setting:<32} {text}".rstrip()
                    for setting, text in options(catalog, group, choice)
                )
                first = first_with.setdefault(own, choice)
                yield from (
                    own if first == choice or len(own) < 4 else [f"      options as for {first}"]
                )
        yield ""


def options(catalog: Catalog, group: str, choice: str) -> Iterator[tuple[str, str]]:
    """Each as an override with its default, and what it means."""
    node = catalog.node(group, choice)
    if "_target_" not in node:
        return
    for option, field in target(node, BASES[group], f"{group} {choice}").model_fields.items():
        value = node.get(option, field.default)
        shown = "null" if value is None else "{...}" if isinstance(value, dict) else value
        shown = str(shown).lower() if isinstance(value, bool) else shown
        yield f"{group}.{option}={shown}", field.description or ""
