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
                options = tuple(_options(catalog, group, choice))
                first = first_with.setdefault(options, choice)
                yield from (
                    options
                    if first == choice or len(options) < 4
                    else [f"      options as for {first}"]
                )
        yield ""


def _options(catalog: Catalog, group: str, choice: str) -> Iterator[str]:
    node = catalog.node(group, choice)
    if "_target_" not in node:
        return
    for option, field in target(node, BASES[group], f"{group} {choice}").model_fields.items():
        value = node.get(option, field.default)
        shown = "null" if value is None else "{...}" if isinstance(value, dict) else value
        yield f"      {f'{group}.{option}={shown}':<32} {field.description or ''}".rstrip()
