"""Which address to show for a server that listens on all of them."""

import ipaddress
import socket

import psutil

_VIRTUAL = ("docker", "br-", "bridge", "veth", "virbr", "vmnet", "vmware", "vbox", "lxc", "lxd")
"""How the names of interfaces begin that lead only to containers and virtual machines."""


def reachable_host(host: str) -> str:
    """For 0.0.0.0 or ::, the address that another computer most likely reaches. Others are kept.

    It is read from the list of interfaces, so nothing is sent. With no network, it is loopback.
    """
    try:
        bound = ipaddress.ip_address(host or "0.0.0.0")
    except ValueError:
        return host
    if not bound.is_unspecified:
        return host
    family, loopback = (
        (socket.AF_INET, "127.0.0.1") if bound.version == 4 else (socket.AF_INET6, "::1")
    )
    try:
        interfaces, states = psutil.net_if_addrs(), psutil.net_if_stats()
    except OSError:
        return loopback
    ranked = []
    for name, entries in interfaces.items():
        if name in states and not states[name].isup:
            continue
        for address in (ipaddress.ip_address(e.address) for e in entries if e.family == family):
            # A link-local IPv6 address needs a zone, which browsers do not take.
            if not (address.is_loopback or (address.is_link_local and address.version == 6)):
                ranked.append(((name.lower().startswith(_VIRTUAL), address.is_link_local), address))
    return str(min(ranked, key=lambda pair: pair[0])[1]) if ranked else loopback
