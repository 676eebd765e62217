"""Lets `xmxkit conform --against` judge the PyPI package `taffmat`.

It prints a pair's decoded values as JSON, or exits 1 if the package raises an exception for it.
"""

import json
import math
import sys

import taffmat


def main(path: str) -> None:
    try:
        data, _, header = taffmat.read_taffmat(path)
    except Exception as error:  # noqa: BLE001 - the package has no exception of its own for a bad file
        raise SystemExit(f"{type(error).__name__}: {error}") from None
    channels = [
        {"name": name.strip(), "units": units.strip(), "rate": header["sampling_frequency_hz"]}
        for name, units in zip(header["series_labels"], header["vertical_units"])
    ]
    samples = [[value if math.isfinite(value) else str(value) for value in series] for series in data.tolist()]
    started = header["recording_start_datetime"].isoformat(timespec="milliseconds")
    events = [{"start": header["x_offset"], "samples": samples}]
    json.dump({"started": started, "channels": channels, "events": events}, sys.stdout)


if __name__ == "__main__":
    main(sys.argv[1])
