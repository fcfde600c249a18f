"""The commands that characterise a link: its fading, its passes and its code."""

from pathlib import Path
from typing import Annotated

import typer

import freshlink
from freshlink.cli.options import AsJson, OutputFile, PlotFile, Workers
from freshlink.cli.output import Output


def fit(
    trace: Annotated[
        Path, typer.Argument(metavar="TRACE", help="A table or a log with SNR values.")
    ],
    column: Annotated[
        str | None,
        typer.Option("--column", metavar="COLUMN", help="The column of SNR, by name or number."),
    ] = None,
    unit: Annotated[
        str | None,
        typer.Option(
            "--unit",
            metavar="UNIT",
            help="The unit of the SNR: db, or linear for a ratio of powers.",
        ),
    ] = None,
    as_json: AsJson = False,
    output: OutputFile = None,
    plot: PlotFile = None,
) -> None:
    """Fit shadowed-Rician fading to measured SNR.

    Example: freshlink fit examples/data/snr_trace.csv --plot fit.png
    """
    destination = Output(as_json, output, plot, inputs=[trace])
    destination.deliver(freshlink.fit(trace, column=column, unit=unit).view)


def passes(
    file: Annotated[
        Path,
        typer.Argument(metavar="FILE", help="A file of orbital elements, as TLE or OMM."),
    ],
    latitude_deg: Annotated[float, typer.Option("--lat", metavar="DEG", help="Degrees north.")],
    longitude_deg: Annotated[float, typer.Option("--lon", metavar="DEG", help="Degrees east.")],
    height_m: Annotated[
        float,
        typer.Option(
            "--height", metavar="M", help="The site's height above the WGS 84 ellipsoid, in metres."
        ),
    ] = 0,
    satellite: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="The satellites to use: a name, a catalogue number or a pattern like 'IOT*'.",
        ),
    ] = None,
    hours: Annotated[float, typer.Option(metavar="H", help="How many hours to cover.")] = 24,
    min_elevation_deg: Annotated[
        float, typer.Option("--min-elevation", metavar="DEG", help="The lowest usable elevation.")
    ] = 10,
    start: Annotated[
        str | None,
        typer.Option(
            metavar="TIME",
            help="The start, in ISO 8601. A time without a zone is in UTC. The default is the "
            "epoch of the elements.",
        ),
    ] = None,
    as_json: AsJson = False,
    output: OutputFile = None,
    plot: PlotFile = None,
) -> None:
    """List the passes of satellites over a place.

    Example: freshlink passes examples/data/constellation.tle --lat 48 --lon 11
    """
    destination = Output(as_json, output, plot, inputs=[file])
    result = freshlink.passes(
        file,
        latitude_deg=latitude_deg,
        longitude_deg=longitude_deg,
        height_m=height_m,
        satellite=satellite,
        hours=hours,
        min_elevation_deg=min_elevation_deg,
        start=start,
    )
    destination.deliver(result.view)


def bler(
    info_bits: Annotated[
        int,
        typer.Option(
            metavar="K", help="K, the information bits in a block: 1 to 8448 (8424 with --crc)."
        ),
    ],
    coded_bits: Annotated[
        int, typer.Option(metavar="N", help="The coded bits in a block: K to 1,000,000.")
    ],
    snr_db: Annotated[
        str, typer.Option(metavar="VALUES", help="Es/N0 per symbol: 1.5, or 0,1,2, or 0:2.5:0.5.")
    ],
    modulation: Annotated[str, typer.Option(metavar="NAME", help="bpsk or qpsk.")] = "qpsk",
    frames: Annotated[
        int, typer.Option(metavar="F", help="Blocks to send at each Es/N0.")
    ] = 10_000,
    known_bits: Annotated[
        str,
        typer.Option(
            metavar="S",
            help="Decode a failed block again with S of its bits known, as in 64 or 0,64.",
        ),
    ] = "0",
    crc: Annotated[
        bool,
        typer.Option(
            "--crc",
            help="Add the link's CRC to the K bits. A block then succeeds if its CRC passes.",
        ),
    ] = False,
    seed: Annotated[
        int, typer.Option(metavar="N", help="The seed of the random payloads and noise.")
    ] = 1,
    workers: Workers = None,
    as_json: AsJson = False,
    output: OutputFile = None,
    plot: PlotFile = None,
) -> None:
    """Measure the block error rate of a 5G NR LDPC code.

    The channel adds Gaussian noise.

    The file that --output saves is a table for code.model = "table".

    Example: freshlink bler --info-bits 256 --coded-bits 512 --snr-db 0:2.5:0.5
    """
    from freshlink.readers.values import parse_values
    from freshlink.views.common.terminal import progress_bar

    destination = Output(as_json, data=output, plot=plot)
    with progress_bar("decoding") as progress:
        result = freshlink.bler(
            info_bits=info_bits,
            coded_bits=coded_bits,
            modulation=modulation,
            snr_db=parse_values(snr_db, "--snr-db"),
            frames=frames,
            known_bits=parse_values(known_bits, "--known-bits"),
            crc=crc,
            seed=seed,
            workers=workers,
            progress=progress,
        )
    destination.deliver(result.view)
