"""The driver for each device of a station. Nothing is opened until the first read."""

from controller.config import Station
from controller.drivers.driver import Driver


def make_drivers(station: Station) -> dict[str, Driver]:
    drivers: dict[str, Driver] = {}
    for name in station.map.devices:
        settings, points = station.settings.device[name], station.map.on(name)
        if settings.protocol == "modbus":
            from controller.drivers.modbus import ModbusDriver

            drivers[name] = ModbusDriver(settings, points)
        else:
            from controller.drivers.opcua import OpcUaDriver

            drivers[name] = OpcUaDriver(settings, points)
    return drivers
