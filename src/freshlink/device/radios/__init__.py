"""The radios, one a file."""

from importlib import import_module

from freshlink.device.radio import RadioType

_FILES = (
    "lora",
    "lr_fhss",
    "nb_iot",
    "modem",
)
RADIOS: dict[str, RadioType] = {
    radio.name: radio for radio in (import_module(f"{__name__}.{file}").RADIO for file in _FILES)
}
