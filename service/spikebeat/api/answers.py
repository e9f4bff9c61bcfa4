"""The headers of an answer that holds a result."""

from spikebeat.export import Export


def export_headers(answer: Export, file_stem: str) -> dict[str, str]:
    headers = {"Content-Type": answer.media_type}
    if answer.media_type != "application/json":
        headers["Content-Disposition"] = f'attachment; filename="{file_stem}{answer.suffix}"'
    return headers
