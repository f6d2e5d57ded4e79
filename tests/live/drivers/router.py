"""A BACnet router on loopback, in plain bytes. Each of its stations is a BACnet/IP device."""

import socket
import threading

_UNICAST = b"\x81\x0a"
_HAS_DESTINATION, _HAS_SOURCE = 0x20, 0x08


class Router:
    def __init__(self, network, stations):
        self._network, self.strays = network.to_bytes(2), []
        self._stations = {mac: _pair(address) for mac, address in stations.items()}
        self._socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self._socket.bind(("127.0.0.1", 0))
        self.address = "{}:{}".format(*self._socket.getsockname())
        self._thread = threading.Thread(target=self._forward, daemon=True)
        self._thread.start()

    def close(self):
        self._socket.sendto(b"", self._socket.getsockname())
        self._thread.join()
        self._socket.close()

    def _forward(self):
        macs, client = {address: mac for mac, address in self._stations.items()}, None
        while (received := self._socket.recvfrom(2000))[0]:
            frame, sender = received
            control, rest = frame[5], frame[6:]
            if sender in macs:
                source = self._network + bytes([1, macs[sender]])
                self._send(control | _HAS_SOURCE, source + rest, client)
            elif control & _HAS_DESTINATION and rest[:3] == self._network + b"\x01":
                client = sender
                self._send(control & ~_HAS_DESTINATION, rest[5:], self._stations[rest[3]])
            else:
                self.strays.append(frame)

    def _send(self, control, rest, address):
        self._socket.sendto(
            _UNICAST + (6 + len(rest)).to_bytes(2) + bytes([1, control]) + rest, address
        )


def _pair(address):
    host, port = address.split(":")
    return host, int(port)
