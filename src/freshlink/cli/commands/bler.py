"""`freshlink bler`."""

from typing import Annotated

import typer

from freshlink.cli.options import AsJson, OutputFile, PlotFile, Workers


def command(
    info_bits: Annotated[
        int, typer.Option(metavar="K", help="Bits into the code, 1 to 8448 (8424 with --crc).")
    ],
    coded_bits: Annotated[int, typer.Option(metavar="N", help="Bits sent, K to 1,000,000.")],
    snr_db: Annotated[
        str, typer.Option(metavar="VALUES", help="Es/N0 per symbol: 1.5, or 0,1,2, or 0:2.5:0.5.")
    ],
    modulation: Annotated[str, typer.Option(metavar="NAME", help="bpsk or qpsk.")] = "qpsk",
    frames: Annotated[
        int, typer.Option(metavar="F", help="Blocks to send at each Es/N0.")
    ] = 10_000,
    known_bits: Annotated[
        str,
        typer.Option(metavar="S", help="Retry a failed block with S bits known: 64, or 0,64."),
    ] = "0",
    crc: Annotated[
        bool, typer.Option("--crc", help="Add the link's CRC to the K bits; it decides success.")
    ] = False,
    seed: Annotated[int, typer.Option(metavar="N", help="Seed of payloads and noise.")] = 1,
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
    from freshlink import bler
    from freshlink.cli.output import Output
    from freshlink.readers.values import parse_values
    from freshlink.views.common.terminal import progress_bar

    destination = Output(as_json, data=output, plot=plot)
    with progress_bar("decoding") as progress:
        result = bler(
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
